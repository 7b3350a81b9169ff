# mse tune configs/mpc_against_ices.yaml
extends: ../scenarios/groundfish.yaml
description: >-
  The calibrated MPC, which filters the survey index, beside an ICES rule that is tuned to the same
  risk. The stock is illustrative.

procedures:
  f_msy: null
  ices:
    type: ices_advice
    f_target: 0.2
    b_trigger: 120000
    assessment: {type: shortcut, sd: 0.2, autocorrelation: 0.5}
  mpc:
    type: mpc
    calibrate: true
    constraint_probability: 0.95
    target: ssb_msy
    state_limits:
      ssb: {min: 80000}

statistics:
  risk_3: null
  mean_catch: {type: mean, variable: catch, years: null}
  risk: {type: risk, variable: ssb, below: 80000}
  catch_sd: {type: sd, variable: catch}

tune:
  procedure: ices
  parameters:
    f_target: [0.15, 0.4]
    b_trigger: [80000, 300000]
  candidates: 32
  objective: {mean_catch: 1}
  constraints:
    risk: {max: 0.05}
  confidence: 0.95
