bnlevee: 1
name: Probabilistic heave gradient
description: The critical heave gradient as a lognormal (the default of GeoProb-Pipe), in place of the semi-probabilistic 0.3.

nodes:
  i_c:
    description: Critical heave gradient
    distribution: {type: lognormal, mean: 0.7, cv: 0.15}
    scope: system
