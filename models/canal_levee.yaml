# One cross section of a canal levee with three mechanisms. Try:
#   bnlevee run canal_levee.yaml
#   bnlevee fragility canal_levee.yaml --load h --levels=-0.6:0.5:23 -o fragility.svg
#   bnlevee sweep canal_levee.yaml load_case.dredged --values 0,1    (the paper's load cases h1 and h2)
#
# Lendering, Schweckendiek and Kok (2018), section 4 along the VRNK canal. What they leave out is marked "assumed".
bnlevee: 1
name: Canal levee
description: Overflow, piping and instability under a regulated water level (Lendering, Schweckendiek and Kok 2018).
standard: 1/100  # Assumed.

include:
  - overflow
  - {from: sellmeijer, rename: {h_exit: h_inside, m_p: m_b, d: D0}}

constants:
  drainstop: -0.3  # m+NAP
  q_c: 5e-3  # Critical discharge, m3/s/m

nodes:
  h:
    description: Yearly highest canal level (assumed shapes)
    unit: m+NAP
    distribution:
      type: mixture
      components:
        # The drainstop holds, and the level stays between the target and it. Or it fails, once in nine years.
        - {weight: 0.8856, distribution: {type: uniform, lower: -0.6, upper: -0.3}}
        - {weight: 0.1144, distribution: {type: gpd, threshold: -0.3, scale: 0.155, shape: -0.3}}
    time: varying
  crest:
    description: Crest level
    unit: m+NAP
    distribution: {type: normal, mean: 0.38, sd: 0.038}

  # Piping. Mud on the canal bottom takes up most of the head, unless dredging has removed it.
  dredged:
    description: Whether dredging removed the hydraulic resistance
    distribution: {type: bernoulli, p: 0.1}
    time: varying
  H_ir:
    description: Hydraulic resistance
    unit: m
    distribution: {type: lognormal, mean: 2.7, cv: 0.22}
  H_i:
    description: Polder level
    unit: m+NAP
    distribution: {type: normal, mean: -3.9, sd: 0.1}
  h_inside:
    description: Canal level at which there is no head
    unit: m+NAP
    formula: H_i + where(dredged, 0, H_ir)
  m_b:
    description: Model factor
    distribution: {type: lognormal, mean: 1, cv: 0.12}
  D0:
    description: Blanket thickness
    unit: m
    distribution: {type: lognormal, mean: 0.3, cv: 0.1}
  # The next four are chosen so that piping has about the paper's 0.034 after dredging.
  D:
    description: Aquifer thickness (assumed)
    unit: m
    distribution: {type: lognormal, mean: 15, cv: 0.1}
  L:
    description: Seepage length (assumed)
    unit: m
    distribution: {type: lognormal, mean: 62, cv: 0.1}
  d70:
    description: Grain diameter (assumed)
    unit: m
    distribution: {type: lognormal, mean: 3.15e-4, cv: 0.15}
  k:
    description: Aquifer permeability (assumed)
    unit: m/s
    distribution: {type: lognormal, mean: 1.74e-4, cv: 1}

  # Instability.
  phreatic:
    description: Phreatic surface; 1 is low, 2 average and 3 high
    distribution:
      type: table
      values: [1, 2, 3]
      rows:  # The paper's table 2.
        - {when: h >= drainstop, probabilities: [0.01, 0.01, 0.98]}
        - {probabilities: [0.01, 0.98, 0.01]}
    time: varying
  vehicle:
    description: Whether there is traffic on the crest
    distribution: {type: bernoulli, p: 0.5}
    time: varying
  weight:
    description: Load of that traffic (assumed, with the paper's mean)
    unit: kN/m2
    distribution: {type: triangular, lower: 3, mode: 16.5, upper: 30}
    time: varying
  traffic:
    description: Traffic load
    unit: kN/m2
    formula: weight * vehicle
  capacity:
    description: Canal level at which the inner slope slides
    unit: m+NAP
    distribution:
      type: fragility
      loads: [phreatic, traffic]
      holds: probability
      # The paper's table 6. Each point is the canal level, the phreatic surface, the traffic and the probability.
      points: [
        [-0.67, 1, 0, 1.3e-8], [-0.59, 1, 0, 1.3e-8], [-0.3, 1, 0, 1.3e-8], [-0.17, 1, 0, 1.3e-8],
        [-0.67, 2, 0, 2.5e-8], [-0.59, 2, 0, 2.5e-8], [-0.3, 2, 0, 2.5e-8], [-0.17, 2, 0, 2.5e-8],
        [-0.67, 3, 0, 0.008], [-0.59, 3, 0, 0.009], [-0.3, 3, 0, 0.015], [-0.17, 3, 0, 0.019],
        [-0.67, 1, 5, 2.4e-8], [-0.59, 1, 5, 2.4e-8], [-0.3, 1, 5, 2.4e-8], [-0.17, 1, 5, 2.4e-8],
        [-0.67, 2, 5, 4.4e-8], [-0.59, 2, 5, 4.4e-8], [-0.3, 2, 5, 4.4e-8], [-0.17, 2, 5, 4.4e-8],
        [-0.67, 3, 5, 0.011], [-0.59, 3, 5, 0.019], [-0.3, 3, 5, 0.024], [-0.17, 3, 5, 0.024],
        [-0.67, 1, 13, 1.2e-7], [-0.59, 1, 13, 1.2e-7], [-0.3, 1, 13, 1.2e-7], [-0.17, 1, 13, 1.2e-7],
        [-0.67, 2, 13, 2.1e-7], [-0.59, 2, 13, 2.1e-7], [-0.3, 2, 13, 2.1e-7], [-0.17, 2, 13, 2.1e-7],
        [-0.67, 3, 13, 0.018], [-0.59, 3, 13, 0.022], [-0.3, 3, 13, 0.038], [-0.17, 3, 13, 0.048],
        [-0.67, 1, 30, 5e-7], [-0.59, 1, 30, 5e-7], [-0.3, 1, 30, 5e-7], [-0.17, 1, 30, 5e-7],
        [-0.67, 2, 30, 8.8e-7], [-0.59, 2, 30, 8.8e-7], [-0.3, 2, 30, 8.8e-7], [-0.17, 2, 30, 8.8e-7],
        [-0.67, 3, 30, 0.033], [-0.59, 3, 30, 0.039], [-0.3, 3, 30, 0.068], [-0.17, 3, 30, 0.087],
      ]
    # Assumed: the paper does not say what part of this scatter persists, so survival teaches nothing about it.
    time: varying

# Overflow comes with its include.
failure:
  piping: Z_erosion < 0
  instability: h > capacity

observations:
  # Load case h1: the highest level on record, with the mud in place. For the test load h2, write `dredged: 1`.
  load_case:
    values: {h: -0.17, dredged: 0}
    survived: true
