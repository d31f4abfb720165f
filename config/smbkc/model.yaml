# St Matthew blue king crab, males in three stages: the base model of the 2016 assessment.
description: Selectivity and pot survey catchability estimated; extra mortality in 1998
first_year: 1978
last_year: 2016
population:
  sizes: [90, 105, 120, 135]

steps:
  - {season: survey, m_share: 0}
  - {season: fishery, m_share: fishery_end}
  - mating # as the published input has it; the chapter's text puts it after the next season
  - {season: winter, m_share: 0.63 - fishery_end}
  - {season: spring, m_share: 0.37}
  - molt
  - recruit

weight: {curve: table, table: weight}
proportion_mature: {curve: values, values: [0, 1, 1]}
natural_mortality:
  name: M
  value: 0.18
  blocks:
    - {years: 1998, effect: exp, value: 0, bounds: [-3, 3], phase: 4, prior: {mean: 0, sd: 10}}
growth: # Otto and Cummiskey (1990), molting included
  matrix:
    - [0.2, 0.7, 0.1]
    - [0.0, 0.4, 0.6]
    - [0.0, 0.0, 1.0]
recruitment:
  total:
    value: 6.0e+5
    bounds: [1.0e+3, 4.85e+8]
    scale: log
    phase: 1
    deviations: {phase: 3, bounds: [-7, 7], sd: 1.2214, centred: true}
  sizes: {curve: values, values: [1, 0, 0]}
initial:
  numbers: {value: [2.0e+6, 1.2e+6, 7.3e+5], bounds: [148, 4.85e+8], scale: log, phase: 1}

fleets:
  pot:
    fishing: &fishing
      {value: 0.3, bounds: [1.0e-7, 10], scale: log, phase: 1, deviations: {centred: true}}
    selectivity:
      value: [0.4, 0.7, 1]
      bounds: [0.001, 1]
      phase: [3, 3, 0]
      blocks: [{years: "2009:"}]
    retention: {curve: logistic, z50: 120, z95: 123}
    handling_mortality: 0.2
  trawl_bycatch:
    fishing: {<<: *fishing, value: 0.001}
    selectivity: {curve: logistic, z50: 40, z95: 60}
    handling_mortality: 0.8
  fixed_bycatch:
    fishing: {<<: *fishing, value: 0.001}
    selectivity: {curve: logistic, z50: 40, z95: 60}
    handling_mortality: 0.5
  trawl_survey:
    selectivity: {value: [0.4, 0.7, 1], bounds: [0.001, 1], phase: [4, 4, 0]}
  pot_survey:
    selectivity: {value: [0.4, 0.7, 1], bounds: [0.001, 1], phase: [4, 4, 0]}
    catchability: {value: 0.004, bounds: [1.0e-5, 5], scale: log, phase: 1}

observations:
  indices: {bias_correction: true}
  compositions: {likelihood: robust_normal}

advice:
  tier: 4
  directed: pot
  natural_mortality: M.base
  buffer: 0.2
  year: last # the 2016/17 fishery is still to come
  years: {biomass: "first:last", fishing: "last-5:last-1"}
