bnlevee: 1
name: Overflow
description: Water over the crest erodes the inner slope (Lendering, Schweckendiek and Kok 2018, Eq. 10).

inputs:
  h: {description: Water level, unit: m}
  crest: {description: Crest level, unit: m}
  q_c: {description: Critical discharge over the crest, unit: m3/s/m, range: [0, 0.5]}

optional_inputs:
  g: {description: Gravity, unit: m/s2, range: [9, 11]}
constants:
  g: 9.81

nodes:
  dh_c:
    description: Critical overflow height
    unit: m
    formula: (q_c^2 / (0.36 * g))^(1/3)
  Z_overflow:
    description: Margin against overflow
    unit: m
    formula: crest + dh_c - h

failure:
  overflow: {condition: Z_overflow < 0, description: "Lendering et al. 2018"}
