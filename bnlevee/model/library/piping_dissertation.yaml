bnlevee: 1
name: Piping, the dissertation's form
description: Uplift and backward erosion must both occur. There is no heave (Roscoe's dissertation, Eqs. 5.1 to 5.6).

inputs:
  h: {description: Outside water level, unit: m}
  h_ls: {description: Landside water level, unit: m}
  D: {description: Blanket thickness, unit: m}
  D0: {description: Aquifer thickness, unit: m}
  L: {description: Seepage length, unit: m}
  d70: {description: "Grain diameter, 70th percentile", unit: m}
  k: {description: Aquifer permeability, unit: m/s}
  theta: {description: Bedding angle, unit: deg}
  eta: {description: White's drag coefficient}
  gamma_wc: {description: Unit weight of the blanket, unit: kN/m3}
  gamma_k: {description: Unit weight of the sand grains, unit: kN/m3}
  m_u: {description: Model factor for uplift}
  m_s: {description: Model factor for Sellmeijer's rule}
  m_h: {description: Damping factor}

constants:
  d70m: 2.08e-4  # Reference grain diameter, m
  g: 9.81  # Gravity, m/s2
  gamma_w: 10  # Unit weight of water, kN/m3
  nu: 1.33e-6  # Kinematic viscosity of water, m2/s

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
