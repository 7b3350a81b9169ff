extends: ../scenarios/krill.yaml
description: >-
  How the krill controllers cope with being wrong. The alternative truths and their weights are
  illustrative.
replicates: 250

procedures:
  fixed: {type: fixed_catch}
  mpc: &mpc
    type: mpc
    limits: {max: 1000, max_change: 200}
    state_limits:
      predator_biomass: {min: 27}
  filtered: &filtered  # on the three measurements that Hill & Cannon found to suffice
    <<: *mpc
    estimator: {type: kalman, measurements: [predator_biomass, source_biomass]}
  calibrated: &calibrated
    <<: *filtered
    calibrate: {replicates: 250}
  robust:
    <<: *calibrated
    plausible_models:
      slow_growth: {model.growth_rate: [0.36, 0.45]}

reference_set:
  base: {}
  slow_growth: {weight: 0.5, set: {model.growth_rate: [0.36, 0.45]}}
  fast_growth: {weight: 0.5, set: {model.growth_rate: [0.44, 0.55]}}
  noisy_surveys: {set: {uncertainty.observation.default.cv: 0.2}}
  late_surveys: {set: {uncertainty.observation.default.lag: 2}}

statistics:
  predator_risk: {type: risk, variable: predator_biomass, below: 27}
  mean_catch: {type: mean, variable: catch, total: true}
  catch_variation: {type: aav, total: true, floor: 100}

output: {replicates: 50}
