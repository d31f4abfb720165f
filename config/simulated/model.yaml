# A model of the simulated stock. It has the true structure, and starts away from the true values.
first_year: 2001
last_year: 2024

population:
  sizes: [25, 35, 45, 55, 65, 75, 85, 95, 105, 115, 125, 135, 145, 155, 165]
  sexes: [male, female]
  maturity: true
  shells: [new, old]

steps:
  - {season: summer, m_share: 0.625}
  - {season: fishery, fishing: pulse}
  - mating
  - {season: spring, m_share: 0.375}
  - molt
  - recruit

parameters:
  growth_scale: {value: 0.75, bounds: [0.1, 3], phase: 2}
  maturation_width: {value: 8, bounds: [2, 30], phase: 2}

weight:
  - {sex: male, curve: power, a: 0.00027, b: 3.022134}
  - {sex: female, maturity: immature, curve: power, a: 0.000562, b: 2.816928}
  - {sex: female, maturity: mature, curve: power, a: 0.000441, b: 2.898686}

natural_mortality:
  value: 0.25
  bounds: [0.05, 1]
  phase: 2
  prior: {dist: lognormal, median: 0.27, sd: 0.3}

terminal_molt: true
growth:
  - sex: male
    increment:
      curve: linear
      intercept: {value: 4, bounds: [0, 15], phase: 2}
      slope: {value: 0.15, bounds: [0, 0.5], phase: 2}
    beta: growth_scale
  - sex: female
    increment:
      curve: linear
      intercept: {value: 4, bounds: [0, 15], phase: 2}
      slope: {value: 0.15, bounds: [0, 0.5], phase: 2}
    beta: growth_scale

maturation:
  - sex: male
    curve: logistic
    z50: {value: 100, bounds: [60, 150], phase: 2}
    width: maturation_width
  - sex: female
    curve: logistic
    z50: {value: 80, bounds: [40, 120], phase: 2}
    width: maturation_width

recruitment:
  total:
    value: 100
    bounds: [1, 10000]
    scale: log
    phase: 1
    deviations: {sd: 0.5, phase: 2}
  sizes: {curve: gamma, mean: {value: 33, bounds: [25, 60], phase: 2}, sd: 8}

initial: {method: equilibrium, recruits: recruitment.total.base}

fleets:
  pot:
    selectivity:
      - sex: male
        curve: logistic
        z50: {value: 105, bounds: [60, 150], phase: 2}
        width: {value: 8, bounds: [1, 30], phase: 2}
      - sex: female
        curve: logistic
        z50: {value: 90, bounds: [60, 150], phase: 2}
        width: {value: 8, bounds: [1, 30], phase: 2}
        multiplier: {value: 0.3, bounds: [0.01, 1], phase: 1}
    retention:
      sex: male
      curve: logistic
      z50: {value: 120, bounds: [100, 150], phase: 2}
      width: {value: 4, bounds: [1, 15], phase: 2}
    handling_mortality: 0.321
    fishing: {value: 0.3, scale: log, phase: 1, deviations: {centred: true}}
  trawl:
    selectivity:
      curve: logistic
      z50: {value: 80, bounds: [30, 150], phase: 2}
      width: {value: 10, bounds: [1, 40], phase: 2}
    handling_mortality: 0.8
    fishing: {value: 0.01, scale: log, phase: 1, deviations: {centred: true}}
  survey:
    selectivity:
      curve: logistic
      z50: {value: 50, bounds: [20, 100], phase: 2}
      width: {value: 10, bounds: [1, 40], phase: 2}
      multiplier: {value: 0.7, bounds: [0.1, 2], phase: 2}
  reference:
    availability:
      - {years: "2017:2019", sex: male, curve: table, table: side_by_side_availability_male}
      - {years: "2017:2019", sex: female, curve: table, table: side_by_side_availability_female}

# Neighbouring bins of a smooth curve are not independent, so the prior is weighted down.
penalties:
  - name: side-by-side catchability
    process: selectivity
    fleet: survey
    sex: male
    mean: side_by_side_catchability_male
    sd: side_by_side_catchability_male_sd
    weight: 0.2

advice: {tier: 3, directed: pot}
