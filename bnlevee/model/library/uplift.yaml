bnlevee: 1
name: Uplift
description: Z_uplift, the margin against lifting the cover layer (as in the Dutch tools Riskeer and GeoProb-Pipe).

include: [exit_head]

inputs:
  d: {description: Thickness of the cover layer, unit: m, range: [0, 50]}
  gamma_sat: {description: Saturated unit weight of the cover layer, unit: kN/m3, range: [9, 25]}
  m_u: {description: "Model factor for uplift; Riskeer has a lognormal with mean 1 and sd 0.10", unit: "-", range: [0.05, 20]}

optional_inputs:
  gamma_w: {description: Unit weight of water, unit: kN/m3, range: [9, 13]}
constants:
  gamma_w: 9.81

nodes:
  Z_uplift:
    description: Margin against uplift
    unit: m
    formula: m_u * d * (gamma_sat - gamma_w) / gamma_w - excess_head
