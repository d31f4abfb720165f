# yaml-language-server: $schema=../../workflow/schemas/model.schema.json
# A simulated stock of male crab that move between two areas. simulate.py holds the true values.
description: Movement from tags, M that follows temperature, and recruitment as a random effect
first_year: 1996
last_year: 2025
population:
  sizes: [80, 95, 110, 125, 140, 160]
  areas: [inshore, offshore]

steps:
  - {season: summer, m_share: 0.6}
  - mating
  - {season: winter, m_share: 0.4}
  - molt
  - move
  - recruit

parameters:
  inshore_share: {value: 0.5, bounds: [0.05, 0.95], phase: 1}
  pot_q: {value: 0.005, bounds: [1.0e-4, 0.1], scale: log, phase: 1} # F per thousand pot lifts

weight: {curve: power, a: 0.8, b: 3, reference: 100}
proportion_mature: {curve: logistic, z50: 105, z95: 120}
natural_mortality:
  name: M
  value: 0.2
  covariates: [{series: temperature, value: 0, bounds: [-2, 2], phase: 2}]
molting: {curve: logistic, z50: 150, width: 15, falling: true}
growth: {increment: 15, sd: 5, distribution: normal}

# Each value is the log of the odds of moving against staying.
movement:
  - {name: moving_out, area: inshore, to: offshore, log_odds: &odds {value: -1, bounds: [-6, 2], phase: 1}}
  - {name: moving_in, area: offshore, to: inshore, log_odds: *odds}

recruitment:
  total:
    name: R
    value: 1.0e+6
    bounds: [1.0e+4, 1.0e+9]
    scale: log
    phase: 1
    deviations:
      random: true
      sd: {name: recruitment_sd, value: 0.8, bounds: [0.02, 3], scale: log, phase: 2}
  numbers:
    - {area: inshore, value: inshore_share * R}
    - {area: offshore, value: (1 - inshore_share) * R}
  sizes: {curve: values, values: [0.8, 0.2, 0]}
initial: {method: equilibrium, recruits: R.base, fishing_years: first}

curves:
  pots:
    curve: logistic
    z50: {value: 110, bounds: [80, 150], phase: 1}
    spread: {value: 25, bounds: [3, 80], phase: 2}

fleets:
  inshore_pots: &pots
    areas: inshore
    fishing: {season: summer, value: pot_q * effort}
    selectivity: {curve: pots}
    retention: {curve: logistic, z50: 125, spread: 6}
    handling_mortality: 0.2
  offshore_pots: {<<: *pots, areas: offshore}
  survey:
    selectivity: {curve: logistic, z50: {value: 80, bounds: [40, 130], phase: 2}, spread: 25}

advice:
  tier: 3
  directed: [inshore_pots, offshore_pots]
  years: {natural_mortality: "first:last"}
