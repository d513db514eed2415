bnlevee: 1
name: Slope stability from a safety factor
description: The yearly probability that goes with a semi-probabilistic safety factor, by the Dutch calibration (as in VRTOOL). It does not depend on the water level, so a survived flood tells nothing of it.

inputs:
  SF: {description: Safety factor of the inner slope at the design water level, unit: "-", range: [0.3, 10]}

optional_inputs:
  gamma_model: {description: Model factor of the slip-circle method, unit: "-", range: [0.8, 1.5]}
  N_stability: {description: "Independent cross sections in the segment, such as 1 + 0.033 L / 50", unit: "-", range: [1, 1000]}
constants:
  gamma_model: 1.06
  N_stability: 1

nodes:
  beta_stability:
    description: Yearly reliability index of a cross section
    formula: min((SF / gamma_model - 0.41) / 0.15, 8)

failure:
  stability: {probability: "min(N_stability * norm_cdf(-beta_stability), 1)", description: "From a safety factor, as in VRTOOL"}
