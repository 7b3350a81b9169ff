extends: krill_mpc.yaml
description: >-
  Which wrong parameters matter most to the krill MPC. The ranges are illustrative.
replicates: 25

procedures: {fixed: null, linear: null}
statistics: {predator_risk_ever: null, prey_risk: null, catch_sd: null, prey_sd: null}
expect: null

sensitivity:
  method: sobol  # `morris` with 10 samples is a quick screening
  samples: 64
  known: false  # the controller keeps the nominal model
  parameters:
    growth_rate: {path: model.growth_rate, min: 0.85, max: 1.15, relative: true}
    mortality: {path: model.mortality, min: 0.17, max: 0.23}
    predator_growth: {path: model.predator_growth_rate, min: 0.09, max: 0.11}
    survey_cv: {path: uncertainty.observation.default.cv, min: 0.05, max: 0.3}
