# An invented polder ring. It slides in its first years and overflows in its last, a thousand times as often.
bnlevee: 1
standard: 1/10000
years: {from: 2030, to: 2129}
nodes:
  h:
    distribution: {type: by_year, years: {2030: {type: gumbel, location: 2.6, scale: 0.22}, 2100: {type: gumbel, location: 3.1, scale: 0.24}}}
    scope: system
    time: varying
  sink: {distribution: {type: lognormal, mean: 0.006, cv: 0.4}, autocorrelation: {type: gaussian, length: 400}}
  crest: {distribution: {type: normal, mean: 5.6, sd: 0.1}, autocorrelation: {type: gaussian, length: 250}}
  peat: {distribution: {type: categorical, probabilities: {0: 0.93, 1: 0.07}}, scope: segment}
  slope: {distribution: {type: lognormal, mean: 7.4 - 1.3 * peat, cv: 0.1}, autocorrelation: {type: gaussian, length: 120}, time: {correlation: 0.8}}
failure:
  overflow: h > crest - sink * (year - 2030)
  sliding: h > slope
segments:
  s0: {length: 600, set: {crest: {mean: 5.7}}}
  s1: {length: 637, set: {crest: {mean: 5.84}}}
  s2: {length: 674, set: {crest: {mean: 5.76}}}
  s3: {length: 711, set: {crest: {mean: 5.9}}}
  s4: {length: 748, set: {crest: {mean: 5.82}}}
  s5: {length: 785, set: {crest: {mean: 5.74}}}
  s6: {length: 822, set: {crest: {mean: 5.88}}}
  s7: {length: 859, set: {crest: {mean: 5.8}}}
  s8: {length: 896, set: {crest: {mean: 5.72}}}
  s9: {length: 933, set: {crest: {mean: 5.86}}}
  s10: {length: 970, set: {crest: {mean: 5.78}}}
  s11: {length: 1007, set: {crest: {mean: 5.7}}}
  s12: {length: 1044, set: {crest: {mean: 5.84}}}
  s13: {length: 1081, set: {crest: {mean: 5.76}}}
  s14: {length: 1118, set: {crest: {mean: 5.9}}}
