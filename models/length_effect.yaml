# The smallest levee with a length effect. Run it with: bnlevee run length_effect.yaml
#
# Roscoe et al. (2020) give 0.0097 before the flood and 0.0016 after it. One cross section has 0.0013.
bnlevee: 1
name: Length effect, 1000 m
description: Two resistances that vary along the levee, against one water level (Roscoe et al. 2020, section 4).

# The nodes describe one cross section. bnlevee repeats it along the levee.
nodes:
  R1:
    description: First resistance
    distribution: {type: lognormal, mu: 0.842, sigma: 0.385}  # mean 2.5, sd 1
    # A random field: two places d metres apart have the correlation exp(-(d/200)^2).
    autocorrelation: {type: gaussian, length: 200}
  R2:
    description: Second resistance
    distribution: {type: lognormal, mu: 1.420, sigma: 0.232}  # mean 4.25, sd 1
    autocorrelation: {type: gaussian, length: 200}
  S:
    description: Yearly highest load
    distribution: {type: gumbel, location: 3, scale: 0.3}
    scope: system  # The same along the whole levee.
    time: varying  # New every year. The resistances stay as they are, so a flood teaches us about them.
  Z:
    description: Limit state
    formula: R1 + R2 - S

# The segment fails if this holds in any of its cross sections.
failure: Z < 0

segments:
  # The paper's 41 sections. Leave `sections` out for the continuous levee.
  A: {length: 1000, sections: 41}

observations:
  flood:
    description: The levee survived the load that is exceeded once in a hundred years.
    values: {S: 4.38}
    survived: true
