bnlevee: 1
name: Uplift
description: Z_uplift, the margin against lifting the cover layer (as in the Dutch tools Riskeer and GeoProb-Pipe).

include: [exit_head]

inputs:
  d: {description: Thickness of the cover layer, unit: m}
  gamma_sat: {description: Saturated unit weight of the cover layer, unit: kN/m3}
  m_u: {description: "Model factor for uplift; Riskeer has a lognormal with mean 1 and sd 0.10"}

constants:
  gamma_w: 9.81  # Unit weight of water, kN/m3

nodes:
  Z_uplift:
    description: Margin against uplift
    unit: m
    formula: m_u * d * (gamma_sat - gamma_w) / gamma_w - excess_head
