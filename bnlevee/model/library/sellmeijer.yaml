bnlevee: 1
name: Sellmeijer
description: Z_erosion, the margin against backward erosion (Sellmeijer et al. 2011, with the constants of Riskeer).

inputs:
  h: {description: Outside water level, unit: m}
  h_exit: {description: Water level at the exit point, unit: m}
  d: {description: Thickness of the cover layer, unit: m}
  D: {description: Thickness of the aquifer, unit: m}
  L: {description: Seepage length, unit: m}
  d70: {description: "Grain diameter, 70th percentile", unit: m}
  k: {description: Permeability of the aquifer, unit: m/s}
  m_p: {description: "Model factor for backward erosion; Riskeer has a lognormal with mean 1 and sd 0.12"}

constants:
  eta: 0.25  # White's drag coefficient
  theta: 37  # Bedding angle, degrees
  d70m: 2.08e-4  # Reference grain diameter, m
  nu: 1.33e-6  # Kinematic viscosity of water, m2/s
  g: 9.81  # Gravity, m/s2
  gamma_w: 9.81  # Unit weight of water, kN/m3
  gamma_sub: 16.19  # Submerged unit weight of the grains, kN/m3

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
