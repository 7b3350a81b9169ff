extends: ../scenarios/krill.yaml
description: >-
  A fixed catch, linear feedback and model predictive control of a krill fishery
  (Hill & Cannon, with Tables 1 and 2 as printed).

procedures:
  fixed: {type: fixed_catch}
  linear: {type: lqr}
  mpc:
    type: mpc
    horizon: 20
    constraint_probability: 0.9
    limits: {min: 400, max: 1000, max_change: 200}
    state_limits:
      prey_biomass: {min: 1300, max: 10000}
      predator_biomass: {min: 10, max: 100}

statistics:
  # 27 is 60% of the initial predator biomass.
  predator_risk: {type: risk, variable: predator_biomass, below: 27}
  predator_risk_ever: {type: risk, variable: predator_biomass, below: 27, over: ever}
  prey_risk: {type: risk, variable: prey_biomass, below: 1300}
  mean_catch: {type: mean, variable: catch}
  catch_sd: {type: sd, variable: catch}
  prey_sd: {type: sd, variable: prey_biomass}
