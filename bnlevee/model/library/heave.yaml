bnlevee: 1
name: Heave
description: Z_heave, the margin against sand rising through the cover layer (as in Riskeer and GeoProb-Pipe).

include: [exit_head]

inputs:
  d: {description: Thickness of the cover layer, unit: m, range: [0, 50]}

constants:
  i_c: 0.3  # Critical gradient

nodes:
  # The tools write i_c - excess_head / d. Times d it has the same sign, and holds without a cover layer too.
  Z_heave:
    description: Margin against heave
    unit: m
    formula: i_c * d - excess_head
