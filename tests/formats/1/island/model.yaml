first_year: 2015
last_year: 2023                # surveys may also see the start of the next year
population:
  sizes: [90, 105, 120, 135]   # the edges of the bins

steps:
  - {season: summer, m_share: 0.4}
  - {season: fishery, m_share: 0.2}
  - mating
  - {season: spring, m_share: 0.4}
  - molt
  - recruit

weight: {curve: power, a: 0.75, b: 3.1, reference: 97.5}
proportion_mature: {curve: values, values: [0, 1, 1]}
natural_mortality: {value: 0.18}
molting: {curve: logistic, z50: 122, width: 8, falling: true}
growth: {increment: 14, sd: 4}
recruitment:
  total: {value: 7.0e+5, scale: log, phase: 1, deviations: {sd: 0.6, phase: 2}}
  sizes: {curve: values, values: [1, 0, 0]}
initial:
  numbers: {value: [1.0e+6, 1.0e+6, 1.0e+6], scale: log, phase: 1}

fleets:
  pot:
    fishing: {value: 0.2, scale: log, phase: 1, deviations: {centred: true}}
    selectivity: {curve: logistic, z50: 105, z95: 120}
    retention: {curve: logistic, z50: 120, z95: 123}
    handling_mortality: 0.2
  trawl:
    selectivity: {curve: logistic, z50: {value: 90, bounds: [50, 120], phase: 2}, spread: 25}

advice: {tier: 4, directed: pot, buffer: 0.25}
