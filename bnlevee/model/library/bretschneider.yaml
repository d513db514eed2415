bnlevee: 1
name: Wave growth
description: The wave height Hm0 and period Tm10 that the wind raises over a fetch (Bretschneider, as in Hydra-NL), with the usual model factors.

inputs:
  h: {description: Water level, unit: m}
  bed: {description: Mean level of the bed along the fetch, unit: m}
  fetch: {description: Effective fetch, unit: m, range: [0, 500000]}
  wind: {description: Wind speed at 10 m above open water, unit: m/s, range: [0, 70]}

optional_inputs:
  g: {description: Gravity, unit: m/s2, range: [9, 11]}
  m_Hs: {description: Model factor on the wave height, unit: "-", range: [0.3, 3]}
  m_T: {description: Model factor on the wave period, unit: "-", range: [0.3, 3]}
constants:
  g: 9.81

nodes:
  m_Hs:
    description: Model factor on the wave height
    distribution: {type: normal, mean: 0.96, sd: 0.27}
    scope: system
  m_T:
    description: Model factor on the wave period
    distribution: {type: normal, mean: 1.03, sd: 0.13}
    scope: system
  # Without depth, fetch or wind there are no waves. The floors of 1e-6 make them vanish without a division by 0.
  wind_head:
    description: Wind speed squared over gravity
    unit: m
    formula: max(wind, 1e-6)^2 / g
  depth_on_height:
    description: Limit that the depth sets to the wave height
    formula: tanh(0.53 * (max(h - bed, 1e-6) / wind_head)^0.75)
  depth_on_period:
    description: Limit that the depth sets to the wave period
    formula: tanh(0.833 * (max(h - bed, 1e-6) / wind_head)^0.375)
  Hs:
    description: Significant wave height
    unit: m
    formula: 0.283 * wind_head * depth_on_height * tanh(0.0125 * (max(fetch, 0) / wind_head)^0.42 / depth_on_height)
  Tp:
    description: Peak period
    unit: s
    formula: 1.08 * 2.4 * pi * sqrt(wind_head / g) * depth_on_period * tanh(0.077 * (max(fetch, 0) / wind_head)^0.25 / depth_on_period)
  Hm0:
    description: Wave height at the toe
    unit: m
    formula: max(m_Hs, 0) * Hs
  Tm10:
    description: Spectral wave period at the toe
    unit: s
    formula: max(m_T, 0) * Tp / 1.1
