# A simulated two-sex stock with a terminal molt. Nothing here is a real observation.
# Its raw records are written to generated/ in the agencies' layouts, with the true MMB.
format_version: 1
title: Simulated Tanner-like crab
units: {numbers: million, biomass: 1000 t, weight: g}

data:
  simulate: {seed: 1}

  surveys:
    survey:
      species: tanner
      hauls: generated/haul.csv
      specimens: generated/specimen.csv
      bins: &bins {first: 25, last: 165, width: 10}
      sample_size: {per_crab: 0.25, max: 400}
      indices:
        - {series: survey_biomass, quantity: biomass}
      compositions:
        - {series: survey_male_sizes, sex: male, by: shell}
        - {series: survey_female_sizes, sex: female, by: maturity}
      ogives: {series: male_maturity, cut_line: estimate, bins: {first: 75, last: 135, width: 10,
               plus_group: false}, sample_size: measured}

  fisheries:
    pot:
      species: tanner
      season: fishery
      count_pots: generated/potsum.csv
      measure_pots: generated/crab_dump.csv
      dockside: generated/dockside.csv
      fish_tickets: generated/fish_tickets.csv
      bins: *bins
      sample_size: {per_crab: 0.5, max: 200}
      catch:
        - {series: pot_retained, type: retained, sex: male, cv: 0.02}
        - {series: pot_total_male, sex: male, cv: 0.06}
        - {series: pot_total_female, sex: female, cv: 0.1}
      compositions:
        - {series: pot_retained_sizes, type: retained, sex: male}
        - {series: pot_total_sizes, by: sex}

  bycatch:
    trawl:
      species: tanner
      season: fishery
      estimates: generated/bycatch.csv
      lengths: generated/bycatch_lengths.csv
      bins: *bins
      sample_size: {constant: 150}
      catch:
        - {series: trawl_bycatch, gear: trawl, cv: 0.15}
      compositions:
        - {series: trawl_sizes, by: sex}

  growth:
    molts: {molts: generated/molts.csv, implausible: omit}

  studies:
    side_by_side:
      records: generated/side_by_side.csv
      survey: survey
      fleet: reference
      splines: [1, 2, 3, 4, 5]
      indices:
        - {series: reference_biomass, quantity: biomass, by: sex}

models:
  base:
    description: Survey selectivity is estimated, with the side-by-side study as its prior.
  fixed_selectivity:
    extends: base
    description: Survey selectivity is fixed at the side-by-side study's curves.
    penalties: []
    fleets:
      survey:
        selectivity:
          - {sex: male, curve: table, table: side_by_side_catchability_male}
          - {sex: female, curve: table, table: side_by_side_catchability_female}

analyses:
  retrospective: {peels: 5}
  jitter: {runs: 10}
  reweighting: true
  bridge: [{model: base}, {model: fixed_selectivity}]

report:
  authors: [The crabsafe project]
  notice: >-
    This is an example. The stock and every record in it are simulated, and it is advice for no
    real fishery.
  risk:
    assessment: {level: "1, normal", reason: The model has the structure of the simulation.}
    population: {level: "1, normal", reason: Recruitment varies round a constant mean.}
    environment: {level: "1, normal", reason: The simulation has no environmental change.}
    fishery: {level: "1, normal", reason: Catch per pot is proportional to the stock.}
