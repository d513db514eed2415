bnlevee: 1
name: Sellmeijer
description: Z_erosion, the margin against backward erosion (Sellmeijer et al. 2011, with the constants of Riskeer).

inputs:
  h: {description: Outside water level, unit: m}
  h_exit: {description: Water level at the exit point, unit: m}
  d: {description: Thickness of the cover layer, unit: m, range: [0, 50]}
  D: {description: Thickness of the aquifer, unit: m, range: [0.1, 500]}
  L: {description: Seepage length, unit: m, range: [1, 5000]}
  d70: {description: "Grain diameter, 70th percentile", unit: m, range: [2e-5, 5e-3]}
  k: {description: Permeability of the aquifer, unit: m/s, range: [1e-8, 0.1]}
  m_p: {description: "Model factor for backward erosion; Riskeer has a lognormal with mean 1 and sd 0.12", unit: "-", range: [0.05, 20]}

optional_inputs:
  d70m: {description: Reference grain diameter, unit: m, range: [2e-5, 5e-3]}
  g: {description: Gravity, unit: m/s2, range: [9, 11]}
  gamma_sub: {description: Submerged unit weight of the grains, unit: kN/m3, range: [5, 25]}
  gamma_w: {description: Unit weight of water, unit: kN/m3, range: [9, 13]}
  nu: {description: Kinematic viscosity of water, unit: m2/s, range: [3e-7, 3e-6]}
  theta: {description: Bedding angle, unit: deg, range: [10, 60]}
constants:
  eta: 0.25  # White's drag coefficient
  theta: 37
  d70m: 2.08e-4
  nu: 1.33e-6
  g: 9.81
  gamma_w: 9.81
  gamma_sub: 16.19

nodes:
  F_res:
    description: Resistance factor
    formula: eta * gamma_sub / gamma_w * tan(radians(theta))
  F_scale:
    description: Scale factor
    formula: d70m * (d70 / d70m)^0.4 / (nu * k / g * L)^(1/3)
  # At D = L the exponent is infinite, and the factor has the limit 0.91 exp(0.1).
  F_geo:
    description: Geometry factor
    formula: 0.91 * where(abs(D / L - 1) < 1e-7, exp(0.1), (D / L)^(0.28 / ((D / L)^2.8 - 1) + 0.04))
  H_c:
    description: Critical head for backward erosion
    unit: m
    formula: L * F_res * F_scale * F_geo
  Z_erosion:
    description: Margin against backward erosion
    unit: m
    formula: m_p * H_c - (h - h_exit - 0.3 * d)
