# Two reaches under one scenario flood. See sampling beside level crossing with: bnlevee compare high_water.yaml
#
# After the paper on Monte Carlo and level crossing for seismic and high-water demands, which gives 0.11 by sampling and
# 0.10 by level crossing. Its capacities appear only in figures. These are assumed, so as to give its table 1.
bnlevee: 1
name: High water in two reaches
description: Lognormal capacities from fragility curves, against a rise in level that is the same everywhere.

nodes:
  rise:
    description: Rise of the river in the scenario storm
    unit: m
    distribution: {type: lognormal, median: 1.2, sigma: 0.2}
    scope: system
    time: varying
  capacity:
    description: Rise at which internal erosion fails a cross section (assumed)
    unit: m
    # A lognormal fragility curve is the distribution of the capacity.
    distribution: {type: lognormal, median: 2.874, sigma: 0.327}
    autocorrelation: {type: exponential, range: 3200}
    time: varying

failure: capacity < rise

# The lengths are inferred from the paper's table 2. The spacing is assumed.
segments:
  highland: {length: 2500, spacing: 50}
  lowland: {length: 2500, spacing: 50, set: {capacity: {median: 3.51}}}
