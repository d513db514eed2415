bnlevee: 1
name: Wave overtopping, EurOtop 2018
description: Overtopping of a plain slope by EurOtop (2018), Eqs. 5.10 and 5.11, with the uncertainty of their coefficients.

include: [wave_attack, overtopping_margin]

optional_inputs:
  A_eurotop: {description: Factor for breaking waves; the design value is 0.026, unit: "-", range: [0.005, 0.1]}
  B_eurotop: {description: Factor in the exponent for breaking waves; the design value is 2.5, unit: "-", range: [1, 5]}
  C_eurotop: {description: Factor for waves that do not break; the design value is 0.1035, unit: "-", range: [0.02, 0.4]}
  D_eurotop: {description: Factor in the exponent for those; the design value is 1.35, unit: "-", range: [0.5, 3]}

nodes:
  A_eurotop:
    description: Factor for breaking waves
    distribution: {type: normal, mean: 0.023, sd: 0.003, clip: {lower: 1e-6}}
    scope: system
  B_eurotop:
    description: Factor in the exponent for breaking waves
    distribution: {type: normal, mean: 2.7, sd: 0.2, clip: {lower: 0}}
    scope: system
  C_eurotop:
    description: Factor for waves that do not break
    distribution: {type: normal, mean: 0.09, sd: 0.0135, clip: {lower: 1e-6}}
    scope: system
  D_eurotop:
    description: Factor in the exponent for waves that do not break
    distribution: {type: normal, mean: 1.5, sd: 0.15, clip: {lower: 0}}
    scope: system
  xi:
    description: Breaker parameter
    formula: slope * T_toe * sqrt(g / (2 * pi * H_toe))
  relative_freeboard:
    description: Freeboard over the reduced wave height
    formula: freeboard / (H_toe * gamma_f * gamma_beta)
  log_Q_breaking:
    description: Logarithm of the dimensionless discharge of breaking waves
    formula: log(A_eurotop * gamma_b * xi / sqrt(slope)) - (B_eurotop * relative_freeboard / (xi * gamma_b))^1.3
  log_Q_surging:
    description: The same of waves that do not break
    formula: log(C_eurotop) - (D_eurotop * relative_freeboard)^1.3
  log_q_waves:
    description: Logarithm of the discharge by waves in m3/s/m
    formula: min(log_Q_breaking, log_Q_surging) + log(g * H_toe^3) / 2
