bnlevee: 1
name: Overtopping against a critical discharge
description: The mechanism overtopping, for a wave discharge from any formula. Water above the crest adds its overflow (Lendering et al. 2018).

inputs:
  h: {description: Water level, unit: m}
  crest: {description: Crest level, unit: m}
  log_q_waves: {description: Natural logarithm of the discharge by waves in m3/s/m}
  H_toe: {description: Height of the waves that attack, unit: m}
  q_c: {description: "Critical discharge over the crest; closed_sod and open_sod have the usual ones", unit: m3/s/m, range: [0, 0.5]}

optional_inputs:
  g: {description: Gravity, unit: m/s2, range: [9, 11]}
constants:
  g: 9.81

nodes:
  q:
    description: Mean discharge over the crest
    unit: m3/s/m
    formula: exp(log_q_waves) + sqrt(0.36 * g * max(h - crest, 0)^3)
  # It has the sign of q_c - q, and is nearly a straight line in the water level, which a discharge is not.
  Z_overtopping:
    description: Margin against overtopping
    unit: m
    formula: H_toe * (log(q_c) - where(h > crest, log(q), log_q_waves))

failure:
  overtopping: {condition: Z_overtopping < 0, description: The discharge over the crest is above the critical one}
