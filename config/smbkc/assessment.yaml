format_version: 1
title: St Matthew Island blue king crab, 2016
units: {numbers: crab, biomass: t, weight: kg}

preferred: base
models:
  match:
    extends: base
    description: Selectivity and pot survey catchability fixed at the 2015 model's estimates
    fleets:
      pot:
        selectivity:
          value: [0.490680567427, 0.785300542244, 1]
          phase: 0
          blocks: [{years: "2009:", value: [0.402423912257, 0.981647895824, 1]}]
      trawl_survey: {selectivity: [{value: [0.793562338771, 1.08339465666, 1]}]}
      pot_survey:
        selectivity: [{value: [0.411256448303, 0.861094630732, 1]}]
        catchability: {value: 0.00411135867487, phase: 0}
  base: {file: model.yaml}
  # The sample-size multipliers below are those that the 2016 chapter prints.
  francis:
    extends: base
    description: Multinomial compositions with Francis weights
    observations:
      compositions: {likelihood: multinomial}
      series:
        pot_sizes: {sample_size_multiplier: 1.7239}
        trawl_survey_sizes: {sample_size_multiplier: 0.5009}
        pot_survey_sizes: {sample_size_multiplier: 1.7008}
  m:
    extends: francis
    description: As francis, without the extra mortality in 1998
    natural_mortality: {blocks: []}
    observations:
      series:
        pot_sizes: {sample_size_multiplier: 1.6131}
        trawl_survey_sizes: {sample_size_multiplier: 0.5125}
        pot_survey_sizes: {sample_size_multiplier: 1.2095}
  force:
    extends: m
    description: As m, with more weight on both surveys
    observations:
      series:
        trawl_biomass: {precision: 2.25}
        pot_cpue: {precision: 4}
        pot_sizes: {sample_size_multiplier: 1.4044}
        trawl_survey_sizes: {sample_size_multiplier: 0.2623}
        pot_survey_sizes: {sample_size_multiplier: 0.3814}

analyses:
  reweighting: {models: [francis, m, force]}
  retrospective: {peels: 10}
  missing_survey: {peels: 10}
  jitter: {runs: 200}
  posterior: {thin: 3}
  projection:
    state_rule: # the State's strategy for St Matthew, as GMACS codes it
      index: abundance
      reference_years: "1982:2012"
      rates: [[0.5, 0.05], [1, 0.1]]
      legal_size: 120
      max_legal_share: 0.25
  profile: {over: {M: [0.1, 0.5], mmb: null, ofl: null}}
  self_test: {runs: 100}
  sensitivity: true
  osa: true
  fallback: {series: trawl_biomass}

report:
  authors: [The crabsafe project]
  notice: >-
    This is an example, and not advice. It rebuilds the September 2016 draft assessment by
    D'Arcy Webber, Jie Zheng and James Ianelli from its published data. They are the source of the
    data and of the five models, and did not write or review this chapter.
  total_catch: >-
    Total catch is of males, and is the retained catch plus discards and bycatch after handling
    mortality.
