# mse tune configs/krill_gamma.yaml
extends: ../scenarios/krill_grym.yaml
description: CCAMLR's decision rule for the krill catch limit in Subarea 48.1.
replicates: 10000
output: {replicates: 500}

tune:
  method: largest
  parameters:
    gamma: [0, 0.15]
  candidates: 16
  fresh_replicates: 2000  # for the trajectories at the winning gamma
  constraints:
    depletion: {max: 0.1}  # gives gamma1
    escapement: {min: 0.75}  # gives gamma2

expect:  # each statistic is at its limit at the published gamma
  gamma1: &published
    source: CCAMLR's base case of 2021
    set: {procedures.gamma.gamma: 0.1291}
    procedure: gamma
    statistic: depletion
    value: 0.1
    std_errors: 3
    source_replicates: 10000
  gamma2:
    {<<: *published, set: {procedures.gamma.gamma: 0.1102}, statistic: escapement, value: 0.75}
