bnlevee: 1
name: Leakage lengths
description: The seepage length L and the response r_exit for piping, from the foreland and the hinterland (model 4a, as in GeoProb-Pipe).

inputs:
  k: {description: Permeability of the aquifer, unit: m/s, range: [1e-8, 0.1]}
  D: {description: Thickness of the aquifer, unit: m, range: [0.1, 500]}
  c_fore: {description: Resistance of the cover of the foreland, unit: days, range: [0.01, 100000]}
  c_hinter: {description: Resistance of the cover of the hinterland, unit: days, range: [0.01, 100000]}
  to_entry: {description: Distance from the exit point to the entry line, unit: m, range: [1, 10000]}
  to_outer_toe: {description: Distance from the exit point to the outer toe, unit: m, range: [1, 5000]}
  to_inner_toe: {description: Distance from the exit point to the inner toe, unit: m, range: [0, 5000]}
  hinterland: {description: Length of the hinterland from the inner toe, unit: m, range: [1, 100000]}

optional_inputs:
  foreland: {description: Length of the foreland, unit: m, range: [0, 10000]}
  base: {description: Width of the levee at its base, unit: m, range: [1, 500]}

nodes:
  foreland:
    description: Length of the foreland
    unit: m
    formula: to_entry - to_outer_toe
  base:
    description: Width of the levee at its base
    unit: m
    formula: to_outer_toe - to_inner_toe
  # A day has 86400 seconds.
  lambda_fore:
    description: Leakage length of the foreland
    unit: m
    formula: sqrt(86400 * k * D * c_fore)
  lambda_hinter:
    description: Leakage length of the hinterland
    unit: m
    formula: sqrt(86400 * k * D * c_hinter)
  W_fore:
    description: Effective length of the foreland
    unit: m
    formula: lambda_fore * tanh(foreland / lambda_fore)
  W_hinter:
    description: Effective length of the hinterland
    unit: m
    formula: lambda_hinter * tanh(hinterland / lambda_hinter)
  L:
    description: Seepage length
    unit: m
    formula: to_outer_toe + W_fore
  r_toe:
    description: Share of the head that reaches the inner toe
    formula: W_hinter / (W_fore + base + W_hinter)
  # This is r_toe sinh((hinterland - to_inner_toe) / lambda) / sinh(hinterland / lambda), in a form that cannot overflow.
  r_exit:
    description: Share of the head that reaches the exit point
    formula: r_toe * exp(-to_inner_toe / lambda_hinter) * (1 - exp(-2 * (hinterland - to_inner_toe) / lambda_hinter)) / (1 - exp(-2 * hinterland / lambda_hinter))
