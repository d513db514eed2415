# Slope instability of a canal levee, from a table of probabilities against three loads. Try:
#   bnlevee run canal_instability.yaml                               (2.8e-3)
#   bnlevee sweep canal_instability.yaml vehicle.p --values 0,0.5,1  (the paper's table 7: 1.5e-3 and 4.0e-3)
#   bnlevee sweep canal_instability.yaml other --values 0.001,0.1    (its table 8)
bnlevee: 1
name: Canal levee, instability
description: Two canal levels, the phreatic surface and traffic (Lendering, Schweckendiek and Kok 2018, section 3.3.3).

constants:
  drainstop: -0.3  # m+NAP
  other: 0.01  # The probability of each phreatic surface but the likeliest.

nodes:
  h:
    description: Canal level (assumed weights)
    unit: m+NAP
    distribution: {type: categorical, probabilities: {-0.59: 0.9, -0.3: 0.1}}
    time: varying
  phreatic:
    description: Phreatic surface; 1 is low, 2 average and 3 high
    distribution:
      type: table
      values: [1, 2, 3]
      rows:  # The paper's table 2.
        - {when: h >= drainstop, probabilities: [other, other, 1 - 2 * other]}
        - {probabilities: [other, 1 - 2 * other, other]}
    time: varying
  vehicle:
    description: Whether there is traffic on the crest
    distribution: {type: bernoulli, p: 0.5}
    time: varying
  traffic:
    description: Traffic load (assumed to be the guideline's)
    unit: kN/m2
    formula: 13.3 * vehicle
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

failure: h > capacity
