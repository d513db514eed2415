bnlevee: 1
name: Heave
description: Z_heave, the margin against sand rising through the cover layer (as in Riskeer and GeoProb-Pipe).

include: [exit_head]

inputs:
  d: {description: Thickness of the cover layer, unit: m, range: [0, 50]}

optional_inputs:
  i_c: {description: "Critical gradient; 0.3 is the semi-probabilistic value, and heave_gradient has the probabilistic one", unit: "-", range: [0.05, 3]}
constants:
  i_c: 0.3

nodes:
  # The tools write i_c - excess_head / d. Times d it has the same sign, and holds without a cover layer too.
  Z_heave:
    description: Margin against heave
    unit: m
    formula: i_c * d - excess_head
