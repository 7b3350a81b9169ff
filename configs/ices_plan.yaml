# mse sweep configs/ices_plan.yaml
extends: ../scenarios/groundfish.yaml
description: ICES's advice rule over a grid of target F and trigger, on an illustrative stock.

procedures:
  f_msy: null
  plan:
    type: ices_advice
    f_target: 0.2
    b_trigger: 90000
    max_increase: 0.25
    max_decrease: 0.2
    assessment: {type: shortcut, sd: 0.2, autocorrelation: 0.5}

output: {replicates: 100}

sweep:
  procedures.plan.b_trigger: {start: 60000, stop: 160000, step: 20000}
  procedures.plan.f_target: {start: 0.12, stop: 0.32, step: 0.04}
