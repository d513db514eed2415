# Piping under three segments of the IJssel levee at Zutphen. Run it with: bnlevee run zutphen.yaml
#
# The inputs are those of Roscoe's dissertation, tables 5.5 and 5.6, but for two misprints: the viscosity is
# 1.33e-6 (printed: 1e-5), and the sd of the landside level is 0.1 m (printed: a tenth of its mean).
# The dissertation gives 1.9e-3 a year before the flood, and 2.8e-4 after it.
bnlevee: 1
name: Zutphen piping
description: Uplift and piping in three segments along the IJssel (Roscoe's dissertation, section 5.5).

constants:
  d70m: 2.08e-4  # Reference grain diameter, m
  g: 9.81  # Gravity, m/s2
  gamma_w: 10  # Unit weight of water, kN/m3
  nu: 1.33e-6  # Kinematic viscosity of water, m2/s

nodes:
  # Shared by the whole system. The river level is new every year; all else stays as it is.
  h:
    description: Yearly highest river level
    unit: m+NAP
    distribution: {type: gumbel, location: 7.36, scale: 0.31}
    scope: system
    time: varying
  eta:
    description: White's drag coefficient
    distribution: {type: lognormal, mean: 0.3, cv: 0.1}
    scope: system
  m_u:
    description: Model factor, uplift
    distribution: {type: lognormal, mean: 1, cv: 0.1}
    scope: system
  m_s:
    description: Model factor, Sellmeijer
    distribution: {type: lognormal, mean: 1, cv: 0.08}
    scope: system

  # One value for each segment.
  m_h:
    description: Damping factor
    distribution: {type: lognormal, mean: 0.8, cv: 0.1}
    scope: segment
  h_ls:
    description: Landside water level
    unit: m+NAP
    distribution: {type: normal, mean: 7.0, sd: 0.1}
    scope: segment

  # The subsoil varies along each segment. The values are those of 13a; `set`, below, gives the others.
  D0:
    description: Aquifer thickness
    unit: m
    distribution: {type: lognormal, mean: 9.4, cv: 0.3}
    autocorrelation: {type: gaussian, length: 200}
  D:
    description: Blanket thickness
    unit: m
    distribution: {type: lognormal, mean: 1.6, cv: 0.2}
    autocorrelation: {type: gaussian, length: 200}
  L:
    description: Seepage length
    unit: m
    distribution: {type: lognormal, mean: 44.4, cv: 0.03}
    autocorrelation: {type: gaussian, length: 3000}
  theta:
    description: Bedding angle
    unit: deg
    distribution: {type: normal, mean: 43, sd: 3}
    autocorrelation: {type: gaussian, length: 600}
  d70:
    description: Grain diameter, 70th percentile
    unit: m
    distribution: {type: lognormal, mean: 4.0e-4, cv: 0.27}
    autocorrelation: {type: gaussian, length: 180}
  gamma_wc:
    description: Unit weight of the blanket
    unit: kN/m3
    distribution: {type: lognormal, mean: 19.3, cv: 0.1}
    autocorrelation: {type: gaussian, length: 300}
  gamma_k:
    description: Unit weight of the sand grains
    unit: kN/m3
    distribution: {type: lognormal, mean: 27, cv: 0.01}
    autocorrelation: {type: gaussian, length: 300}
  k:
    description: Aquifer permeability
    unit: m/s
    distribution: {type: lognormal, mean: 5.8e-4, cv: 1.3}
    autocorrelation: {type: gaussian, length: 600}

  # Uplift of the blanket, and Sellmeijer's rule for piping (Eqs. 5.1 to 5.6).
  h_c:
    description: Critical head for uplift
    unit: m
    formula: (gamma_wc - gamma_w) / gamma_w * D
  alpha:
    description: Geometry factor
    formula: 0.91 * (D0 / L)^(0.28 / ((D0 / L)^2.8 - 1) + 0.04)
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

# A pipe can only grow once the blanket has lifted.
failure: Z_u < 0 and Z_p < 0

# Without `sections`, each segment is continuous: bnlevee finds how many sections that takes.
segments:
  13a:
    length: 875
  13b:
    length: 763
    # No blanket here. A number pins a node; a mapping replaces those parameters and keeps the rest.
    set: {D0: {mean: 10.2}, D: 0, L: 52.0, gamma_wc: {mean: 19.47}, k: {mean: 5.4e-4}, h_ls: {mean: 6.2}}
  14:
    length: 770
    set:
      D0: {mean: 8.7}
      D: {mean: 1.8, cv: 0.08}
      L: {mean: 37.6, cv: 0.09}
      gamma_wc: {mean: 19.16}
      k: {mean: 5.84e-4}
      h_ls: {mean: 6.5}

observations:
  # A what-if from the dissertation, which also tries 8.5 m (once in 40 years).
  once_in_400_years:
    values: {h: 9.2}
    survived: true
