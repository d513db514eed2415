# Two reaches under one scenario earthquake. See sampling beside level crossing with: bnlevee compare seismic.yaml
#
# After the paper on Monte Carlo and level crossing for seismic and high-water demands, which gives 0.098 by sampling and
# 0.096 by level crossing. Its shaking and capacities appear only in figures. These are assumed, so as to give its table 1.
bnlevee: 1
name: An earthquake in two reaches
description: Lognormal capacities from fragility curves, against shaking that is correlated along both reaches.

nodes:
  shaking:
    description: Peak ground velocity in the scenario (assumed)
    unit: cm/s
    # For a trend, write the median as a formula such as 12 + x / 1000. Level crossing then no longer applies.
    distribution: {type: lognormal, median: 12, sigma: 0.55}
    autocorrelation: {type: exponential, range: 17100, across_segments: true}
    time: varying
  capacity:
    description: Velocity at which a cross section is badly damaged (assumed)
    unit: cm/s
    # A lognormal fragility curve is the distribution of the capacity.
    distribution: {type: lognormal, median: 866, sigma: 1.42}
    autocorrelation: {type: exponential, range: 3200}
    time: varying

failure: capacity < shaking

# The lengths are inferred from the paper's table 2. The spacing is assumed.
segments:
  highland: {length: 2500, spacing: 50}
  lowland:
    length: 2500
    spacing: 50
    set: {shaking: {median: 20}, capacity: {median: 241, sigma: 0.88}}
