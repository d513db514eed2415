bnlevee: 1
name: Wave overtopping, TAW 2002
description: Overtopping of a plain slope by TAW (2002), as in Deltares' DikesOvertopping, with the model factors of Riskeer.

include: [wave_attack, overtopping_margin]

optional_inputs:
  f_b: {description: Model factor for breaking waves; the design value is 4.3, unit: "-", range: [2, 8]}
  f_n: {description: Model factor for waves that do not break; the design value is 2.3, unit: "-", range: [1, 5]}
  f_s: {description: Model factor for a shallow foreshore; the design value is 0.67778, unit: "-", range: [0, 2]}
constants:
  g_standard: 9.80665

nodes:
  f_b:
    description: Model factor for breaking waves
    distribution: {type: normal, mean: 4.75, sd: 0.5}
    scope: system
  f_n:
    description: Model factor for waves that do not break
    distribution: {type: normal, mean: 2.6, sd: 0.35}
    scope: system
  f_s:
    description: Model factor for a shallow foreshore
    distribution: {type: normal, mean: 0.92, sd: 0.24}
    scope: system
  xi:
    description: Breaker parameter
    formula: slope * T_toe * sqrt(g_standard / (2 * pi * H_toe))
  gamma_rough:
    description: Influence factor of roughness, which fades for long waves
    formula: gamma_f + (1 - gamma_f) * clip((gamma_b * xi - 1.733839) / (10 - 1.733839), 0, 1)
  # The product of all influence factors is at least 0.4.
  relative_freeboard:
    description: Freeboard over the reduced wave height
    formula: freeboard / (H_toe * max(gamma_rough * gamma_beta, 0.4 / gamma_b))
  log_Q_breaking:
    description: Logarithm of the dimensionless discharge of breaking waves
    formula: log(0.067 * gamma_b * xi / sqrt(slope)) - f_b * relative_freeboard / (xi * gamma_b)
  log_Q_surging:
    description: The same of waves that do not break
    formula: log(0.2) - f_n * relative_freeboard
  log_Q_shallow:
    description: The same on a shallow foreshore
    formula: -f_s * log(10) - relative_freeboard / (0.33 + 0.022 * max(xi, 7))
  log_Q_deep:
    description: The lesser of the first two
    formula: min(log_Q_breaking, log_Q_surging)
  log_Q_between:
    description: The transition to a shallow foreshore
    formula: max(log_Q_deep + (xi - 5) / 2 * (log_Q_shallow - log_Q_deep), log_Q_surging)
  log_Q:
    description: The one that holds at this breaker parameter
    formula: where(xi <= 5, log_Q_deep, where(xi >= 7, log_Q_shallow, log_Q_between))
  log_q_waves:
    description: Logarithm of the discharge by waves in m3/s/m
    formula: log_Q + log(g_standard * H_toe^3) / 2
