bnlevee: 1
name: Waves on a slope
description: What both overtopping formulas share, namely the freeboard and the angle of attack (as in DikesOvertopping).

inputs:
  h: {description: Water level, unit: m}
  crest: {description: Crest level, unit: m}
  slope: {description: "Tangent of the outer slope, so 0.33 for 1:3", unit: "-", range: [0.1, 1]}
  Hm0: {description: Wave height at the toe, unit: m, range: [0, 15]}
  Tm10: {description: Spectral wave period at the toe, unit: s, range: [0, 30]}

optional_inputs:
  attack: {description: Angle between the waves and the normal of the levee, unit: deg, range: [-360, 360]}
  gamma_b: {description: Influence factor of a berm, unit: "-", range: [0.6, 1]}
  gamma_f: {description: Influence factor of roughness, unit: "-", range: [0.3, 1]}
constants:
  attack: 0
  gamma_b: 1
  gamma_f: 1

nodes:
  obliqueness:
    description: Angle of attack, from 0 to 180
    unit: deg
    formula: degrees(acos(cos(radians(attack))))
  gamma_beta:
    description: Influence factor of the angle
    formula: 1 - 0.0033 * min(obliqueness, 80)
  reaching:
    description: Share of the wave height that reaches a levee which faces away
    formula: clip((110 - obliqueness) / 30, 0, 1)
  # With no waves at all, the logarithm of the discharge would be infinite. A millimetre brings no water over.
  H_toe:
    description: Height of the waves that attack
    unit: m
    formula: max(Hm0 * reaching, 0.001)
  T_toe:
    description: Period of the waves that attack
    unit: s
    formula: max(Tm10 * sqrt(reaching), 0.01)
  freeboard:
    description: Crest above the water
    unit: m
    formula: max(crest - h, 0)
