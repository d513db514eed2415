bnlevee: 1
name: Piping, the dissertation's form
description: Uplift and backward erosion must both occur. There is no heave (Roscoe's dissertation, Eqs. 5.1 to 5.6).

inputs:
  h: {description: Outside water level, unit: m}
  h_ls: {description: Landside water level, unit: m}
  D: {description: Blanket thickness, unit: m, range: [0, 50]}
  D0: {description: Aquifer thickness, unit: m, range: [0.1, 500]}
  L: {description: Seepage length, unit: m, range: [1, 5000]}
  d70: {description: "Grain diameter, 70th percentile", unit: m, range: [2e-5, 5e-3]}
  k: {description: Aquifer permeability, unit: m/s, range: [1e-8, 0.1]}
  theta: {description: Bedding angle, unit: deg, range: [10, 60]}
  eta: {description: White's drag coefficient, unit: "-", range: [0.05, 1]}
  gamma_wc: {description: Unit weight of the blanket, unit: kN/m3, range: [9, 25]}
  gamma_k: {description: Unit weight of the sand grains, unit: kN/m3, range: [15, 35]}
  m_u: {description: Model factor for uplift, unit: "-", range: [0.05, 20]}
  m_s: {description: Model factor for Sellmeijer's rule, unit: "-", range: [0.05, 20]}
  m_h: {description: Damping factor, unit: "-", range: [0.05, 20]}

optional_inputs:
  d70m: {description: Reference grain diameter, unit: m, range: [2e-5, 5e-3]}
  g: {description: Gravity, unit: m/s2, range: [9, 11]}
  gamma_w: {description: Unit weight of water, unit: kN/m3, range: [9, 13]}
  nu: {description: Kinematic viscosity of water, unit: m2/s, range: [3e-7, 3e-6]}
constants:
  d70m: 2.08e-4
  g: 9.81
  gamma_w: 10
  nu: 1.33e-6

nodes:
  h_c:
    description: Critical head for uplift
    unit: m
    formula: (gamma_wc - gamma_w) / gamma_w * D
  alpha:
    description: Geometry factor
    formula: 0.91 * where(abs(D0 / L - 1) < 1e-7, exp(0.1), (D0 / L)^(0.28 / ((D0 / L)^2.8 - 1) + 0.04))
  c:
    description: Erosion factor
    formula: eta * d70m * (g / (nu * k * L))^(1/3) * (d70 / d70m)^0.4
  h_p:
    description: Critical head for piping
    unit: m
    formula: alpha * c * L * (gamma_k - gamma_w) / gamma_w * tan(radians(theta))
  Z_u:
    description: Margin against uplift
    unit: m
    formula: m_u * h_c - m_h * (h - h_ls)
  Z_p:
    description: Margin against piping
    unit: m
    formula: m_s * h_p - (h - 0.3 * D - h_ls)

failure:
  piping: {condition: Z_u < 0 and Z_p < 0, description: "Roscoe's dissertation"}
