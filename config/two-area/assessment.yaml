# yaml-language-server: $schema=../../workflow/schemas/assessment.schema.json
# Nothing here is a real observation: simulate.py wrote the tables in data/.
format_version: 1
title: A simulated crab stock in two areas
units: {numbers: crab, biomass: t, weight: kg}

models:
  base: {file: model.yaml}

analyses:
  retrospective: {peels: 5}
  jitter: {runs: 20}
  self_test: {runs: 100}

report:
  authors: [The crabsafe project]
  notice: This is an example, and not advice. The stock and all its data are simulated.
  recruitment_lag: 5
