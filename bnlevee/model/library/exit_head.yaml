bnlevee: 1
name: Head at the exit point
description: The excess head under the cover layer, for uplift and heave (as in the Dutch tool GeoProb-Pipe).

inputs:
  h: {description: Outside water level, unit: m}
  h_polder: {description: Polder level, unit: m}
  h_exit: {description: Water level at the exit point, unit: m}
  r_exit: {description: "Share of the head that reaches the exit point, from 0 to 1", unit: "-", range: [0, 1]}

nodes:
  excess_head:
    description: Excess head at the exit point
    unit: m
    formula: h_polder + r_exit * (h - h_polder) - h_exit
