# Heerhugowaard with the layer that the first model lacked. Try:
#   bnlevee run heerhugowaard_clay.yaml --cov 0.1
#   bnlevee describe heerhugowaard_clay.yaml clay
#
# Field measurements later found clay between the canal and the aquifer in places, which shuts piping off. The
# dissertation (section 5.4.4) proposes this switch without a probability; the 0.5 for each segment is assumed.
#
# The inputs are those of Roscoe's dissertation, section 5.4, with corrections that its table 5.4 implies: the viscosity
# is 1.33e-6, the sd of the landside level 0.1 m, the grain weight 26.5, and the water level has 12.5 peaks a year.
bnlevee: 1
name: Heerhugowaard piping, with a clay layer
description: A discrete switch that shuts piping off, and that survival makes likely (Roscoe's dissertation, 5.4.4).

constants:
  d70m: 2.08e-4
  g: 9.81
  gamma_w: 10
  nu: 1.33e-6

nodes:
  h:
    description: Yearly highest canal level, regulated to at most 0
    unit: m+NAP
    distribution: {type: gpd, threshold: -0.3984, scale: 0.0318, shape: 0.0651, peaks_per_year: 12.5, clip: {upper: 0}}
    scope: system
    time: varying
  eta:
    description: White's drag coefficient
    distribution: {type: lognormal, mean: 0.25, cv: 0.05}
    scope: system
  m_u:
    description: Model factor, uplift
    distribution: {type: lognormal, mean: 1, cv: 0.1}
    scope: system
  m_s:
    description: Model factor, Sellmeijer
    distribution: {type: lognormal, mean: 1, cv: 0.1}
    scope: system
  m_h:
    description: Damping factor
    distribution: {type: lognormal, mean: 1, cv: 0.08}
    scope: segment
  h_ls:
    description: Landside water level
    unit: m+NAP
    distribution: {type: normal, mean: -3.6, sd: 0.1}
    scope: segment
  clay:
    description: Clay seals the canal bottom (assumed probability)
    distribution: {type: bernoulli, p: 0.5}
    scope: segment
  D0:
    description: Aquifer thickness
    unit: m
    distribution: {type: lognormal, mean: 15, cv: 0.1}
    autocorrelation: {type: gaussian, length: 200}
  D:
    description: Blanket thickness
    unit: m
    distribution: {type: lognormal, mean: 0.3, cv: 0.1}
    autocorrelation: {type: gaussian, length: 200}
  L:
    description: Seepage length
    unit: m
    distribution: {type: lognormal, mean: 37.5, cv: 0.1}
    autocorrelation: {type: gaussian, length: 3000}
  theta:
    description: Bedding angle
    unit: deg
    distribution: {type: normal, mean: 37, sd: 3}
    autocorrelation: {type: gaussian, length: 600}
  d70:
    description: Grain diameter, 70th percentile
    unit: m
    distribution: {type: lognormal, mean: 3.15e-4, cv: 0.15}
    autocorrelation: {type: gaussian, length: 180}
  gamma_wc:
    description: Unit weight of the blanket
    unit: kN/m3
    distribution: {type: lognormal, mean: 16, cv: 0.05}
    autocorrelation: {type: gaussian, length: 300}
  gamma_k:
    description: Unit weight of the sand grains
    unit: kN/m3
    distribution: {type: lognormal, mean: 26.5, cv: 0.05}
    autocorrelation: {type: gaussian, length: 300}
  k:
    description: Aquifer permeability
    unit: m/s
    distribution: {type: lognormal, mean: 1.74e-4, cv: 1.0}
    autocorrelation: {type: gaussian, length: 600}

  h_c:
    description: Critical head for uplift
    formula: (gamma_wc - gamma_w) / gamma_w * D
  alpha:
    formula: 0.91 * (D0 / L)^(0.28 / ((D0 / L)^2.8 - 1) + 0.04)
  c:
    formula: eta * d70m * (g / (nu * k * L))^(1/3) * (d70 / d70m)^0.4
  h_p:
    description: Critical head for piping
    formula: alpha * c * L * (gamma_k - gamma_w) / gamma_w * tan(radians(theta))
  Z_u:
    formula: m_u * h_c - m_h * (h - h_ls)
  Z_p:
    formula: m_s * h_p - (h - 0.3 * D - h_ls)

failure: Z_u < 0 and Z_p < 0 and not clay

segments:
  9:
    length: 1000
    sections: 47
  11:
    length: 2000
    sections: 47
    set: {D: {mean: 0.01}, L: {mean: 17.75}, d70: {mean: 2.62e-4}, k: {mean: 9.26e-5}}
  12:
    length: 4000
    sections: 75
    set: {D: {mean: 0.01}, L: {mean: 39}, h_ls: {mean: -2.85}}

observations:
  january_2003:
    values: {h: -0.146}
    survived: true
