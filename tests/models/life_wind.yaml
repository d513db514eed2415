# An invented sea dike. The wind and its direction are new each year, and no direction is the worst for all segments.
bnlevee: 1
years: {from: 2025, to: 2124}
nodes:
  h: {distribution: {type: gumbel, location: 2.2 + 0.006 * (year - 2025), scale: 0.25}, scope: system, time: varying}
  wind: {distribution: {type: gumbel, location: 18, scale: 2.5}, scope: system, time: varying}
  direction: {distribution: {type: uniform, lower: 0, upper: 360}, scope: system, time: varying}
  crest: {distribution: {type: normal, mean: 6.2, sd: 0.15}, autocorrelation: {type: gaussian, length: 200}}
  m: {distribution: {type: lognormal, mean: 1, cv: 0.15}, scope: segment}
  run_up: {formula: "m * 0.03 * wind^1.2 * max(cos(radians(direction - normal)), 0.2)"}
constants: {normal: 270}
failure: h + run_up > crest
segments:
  s0: {length: 600, set: {normal: 230}}
  s1: {length: 637, set: {normal: 239}}
  s2: {length: 674, set: {normal: 248}}
  s3: {length: 711, set: {normal: 257}}
  s4: {length: 748, set: {normal: 266}}
  s5: {length: 785, set: {normal: 275}}
  s6: {length: 822, set: {normal: 284}}
  s7: {length: 859, set: {normal: 293}}
  s8: {length: 896, set: {normal: 302}}
  s9: {length: 933, set: {normal: 311}}
