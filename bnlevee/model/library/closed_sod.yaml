bnlevee: 1
name: Critical discharge of a closed sod
description: The critical discharge q_c of a closed grass sod on the inner slope, by the class of the wave height (as in Riskeer).

inputs:
  Hm0: {description: Wave height at the toe, unit: m, range: [0, 15]}

optional_inputs:
  wave_class: {description: "1 for waves below 1 m, 2 up to 2 m, and 3 above; by default it follows Hm0", unit: "-", range: [1, 3]}

nodes:
  wave_class:
    description: Class of the wave height
    formula: where(Hm0 < 1, 1, where(Hm0 <= 2, 2, 3))
  q_c:
    description: Critical discharge of a closed sod
    unit: m3/s/m
    distribution: {type: lognormal, mean: "choose(wave_class, 0.225, 0.100, 0.070)", sd: "choose(wave_class, 0.250, 0.120, 0.080)"}
    scope: segment
