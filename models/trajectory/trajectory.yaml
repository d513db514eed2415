bnlevee: 1
name: An invented river trajectory
description: A whole project to start from, with six sections, four mechanisms, a rising river, a survived flood and measures to choose from, all read from tables. Its numbers are invented.
standard: 1/1000
signal: 1/3000
years: {from: 2025, to: 2100}

include: [piping, heave_gradient, bretschneider, overtopping_taw, closed_sod, slope_stability]

constants: {
  # The tables replace these in every section.
  surveyed_crest: 10, settlement: 0, bed: 5, normal: 270, SF: 1.3, p_structure: 0, property: 0, people: 0,
  # A measure changes these.
  raised: 0, berm: 0,
  slope: 0.33, h_polder: 4.5, h_exit: 4.7, r_exit: 0.75, wave_class: 1}

nodes:
  h:
    description: Yearly highest water level
    unit: m+NAP
    distribution:
      type: by_year
      years:
        2025: {type: exceedance_curve, file: water_levels.csv}
        2100: {type: exceedance_curve, file: water_levels.csv}
    scope: system
    time: varying
  wind:
    description: Wind speed during that water level
    unit: m/s
    distribution: {type: gumbel, mean: 9, sd: 3.5, truncate: {lower: 0}}
    scope: system
    time: varying
  direction:
    description: Where that wind comes from
    unit: deg
    distribution: {type: normal, mean: 250, sd: 45}
    scope: system
    time: varying
  crest: {description: Crest level, unit: m+NAP, formula: surveyed_crest + raised - settlement * (year - 2025)}
  longest_fetch: {description: Fetch along the normal, unit: m, formula: 1500}
  attack: {description: Angle between the wind and the normal, unit: deg, formula: direction - normal}
  fetch:
    description: Effective fetch, which is shorter along the levee
    unit: m
    formula: longest_fetch * interp_periodic(attack, 360, 0, 1, 90, 0.4, 180, 0, 270, 0.4)
  d:
    description: Thickness of the cover layer
    unit: m
    distribution: {type: lognormal, characteristic: 3, quantile: 0.05, cv: 0.2}
    autocorrelation: {type: gaussian, length: 200}
  D:
    description: Thickness of the aquifer
    unit: m
    distribution: {type: lognormal, characteristic: 20, quantile: 0.95, cv: 0.1}
    scope: segment
  L: {description: Seepage length, unit: m, formula: seepage + berm}
  seepage:
    description: Seepage length without a berm
    unit: m
    distribution: {type: lognormal, characteristic: 80, quantile: 0.05, cv: 0.1}
    scope: segment
  k:
    description: Permeability of the aquifer
    unit: m/s
    distribution: {type: lognormal, characteristic: 4e-4, quantile: 0.95, cv: 0.5}
    autocorrelation: {type: gaussian, length: 600}
  d70:
    description: Grain diameter
    unit: m
    distribution: {type: lognormal, mean: 2.2e-4, cv: 0.12}
    autocorrelation: {type: gaussian, length: 180}
  gamma_sat: {description: Unit weight of the cover, unit: kN/m3, distribution: {type: lognormal, mean: 16, cv: 0.05}, scope: segment}
  m_u: {description: Model factor for uplift, distribution: {type: lognormal, mean: 1, sd: 0.1}, scope: system}
  m_p: {description: Model factor for erosion, distribution: {type: lognormal, mean: 1, sd: 0.12}, scope: system}

arcs:
  - {from: h, to: wind, rank_correlation: 0.3}

failure:
  structure: {probability: p_structure, description: "The sluice, from its own assessment"}

tables:
  - file: alignment.geojson
    segments: {name: name, crs: metres}
  - file: sections.csv
    segments:
      name: name
      set:
        h:
          years:
            2025: {read: {filter: ["gauge = {gauge}", year = 2025]}}
            2100: {read: {filter: ["gauge = {gauge}", year = 2100]}}
        surveyed_crest: crest
        settlement: settlement
        bed: bed
        normal: normal
        longest_fetch: fetch
        SF: SF
        p_structure: p_structure
        property: property
        people: people
  - file: subsoil.csv
    scenarios:
      segment: section
      probability: probability
      set:
        d: {characteristic: cover}
        D: {characteristic: aquifer}
        seepage: {characteristic: seepage length}
        k: {characteristic: k}
  - file: measures.csv
    measures: {name: measure, segment: section, cost_per_km: price per km, set: {raised: raised, berm: berm}}

observations:
  level: {description: The highest level on record at the upper gauge, event: flood, year: 1995, where: {segment: Mill}, values: {h: 8.3}}
  held: {description: No section failed in that flood, event: flood, survived: true}
  since: {description: Nor has any failed since, years: {from: 1996, to: 2024}, survived: true}

consequences:
  damage: {formula: property * (1 + 0.02)^(year - 2025), combine: max, unit: million euro}
  lives: {formula: 0.005 * people, combine: sum}
economics: {damage: damage, discount_rate: 0.03}

investigations:
  borehole: {description: It shows the thickness of the cover, reads: {d: 0.2}, where: {every: 200}, cost: 0.01}
