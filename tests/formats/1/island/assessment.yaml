format_version: 1
title: Island king crab (simulated)
units: {numbers: crab, biomass: t, weight: kg}
analyses:
  retrospective: {peels: 3}
  jitter: {runs: 20}
models:
  base: {file: model.yaml}
  high_m:
    extends: base
    description: Natural mortality of 0.25
    natural_mortality: {value: 0.25}
