bnlevee: 1
name: Piping, today's Dutch form
description: Uplift, heave and backward erosion must all occur (as in the Dutch tools Riskeer and GeoProb-Pipe).

include: [uplift, heave, sellmeijer]

failure:
  piping: {condition: Z_uplift < 0 and Z_heave < 0 and Z_erosion < 0, description: "Dutch rules, after Riskeer"}
