# Site investigation on an invented levee. Try:
#   bnlevee run boreholes.yaml --profile
#   bnlevee describe boreholes.yaml D@north:260 D@south:400 D_region
bnlevee: 1
name: Boreholes, a piezometer and seepage
description: Uplift of a clay blanket, with exact and noisy measurements. All numbers are invented.

nodes:
  h:
    description: Yearly highest head over the levee
    unit: m
    distribution: {type: gumbel, return_levels: {10: 2.4, 1000: 3.5}}
    scope: system
    time: varying
  D_region:
    description: Mean blanket thickness in the region
    unit: m
    distribution: {type: lognormal, mean: 4.5, cv: 0.1}
    scope: system
  D:
    description: Blanket thickness
    unit: m
    # Its mean is uncertain and shared, so boreholes in the north also teach about the south.
    distribution: {type: lognormal, mean: D_region, cv: 0.12}
    autocorrelation: {type: gaussian, length: 150}
  weight:
    description: Buoyant weight of the blanket over that of water
    distribution: {type: normal, mean: 0.75, sd: 0.04, truncate: {lower: 0.3}}
    autocorrelation: {type: gaussian, length: 150}
  response:
    description: Share of the head that reaches the toe
    distribution: {type: beta, mean: 0.65, sd: 0.07}
    scope: segment
  head:
    description: Head under the blanket
    unit: m
    formula: response * h
  Z:
    description: Margin against uplift
    unit: m
    formula: weight * D - head

arcs:
  - {from: D, to: weight, rank_correlation: 0.3}

failure: Z < 0

segments:
  north: {length: 900}
  south: {length: 700}

observations:
  # A value without an error is exact.
  borehole_1: {where: {segment: north, at: 260}, values: {D: 3.4}}
  borehole_2: {where: {segment: north, at: 640}, values: {D: 4.9}}
  sounding: {where: {segment: north, at: 820}, values: {D: 4.4}, error: {D: 0.3}}
  # Three things were seen during one flood, so they name the same event.
  flood: {event: winter, values: {h: 2.9}, survived: true}
  piezometer: {event: winter, where: {segment: north}, values: {head: 1.8}, error: {head: 0.1}}
  wet_toe:
    description: Seepage showed that the blanket was close to lifting somewhere on this stretch.
    event: winter
    where: {segment: south, from: 300, to: 500}
    somewhere: Z < 0.6
