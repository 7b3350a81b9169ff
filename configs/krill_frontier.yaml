# mse sweep configs/krill_frontier.yaml
extends: ../scenarios/krill.yaml
description: >-
  Catch against the risk that is really delivered, for a fixed catch, linear feedback and the
  calibrated MPC. Each point of the sweep is more cautious than the last.
replicates: 1000
target: null

procedures:
  fixed: {type: fixed_catch, catch: [490, 430]}
  linear: {type: lqr, estimator: kalman, limits: {max: 1000}, target: [4200, 4040]}
  mpc:
    type: mpc
    calibrate: true
    constraint_probability: 0.95
    estimator: kalman
    target: max_catch
    limits: {max: 1000}
    state_limits:
      predator_biomass: {min: 27}  # 60% of the initial biomass

statistics:
  total_catch: {type: mean, variable: catch, total: true}
  predator_risk: {type: risk, variable: predator_biomass, below: 27}

output: {replicates: 50}

# For risks of 20%, 10%, 5% and 2.5% in both areas. The MPC is only told the risk. The others'
# values were found by bisection, area by area, on 3,000 replicates of seed 2.
sweep_in_step: true
sweep:
  procedures.mpc.constraint_probability: [0.8, 0.9, 0.95, 0.975]
  procedures.fixed.catch: [[705, 470], [600, 450], [490, 430], [290, 430]]
  procedures.linear.target: [[3930, 3905], [4045, 3970], [4200, 4040], [4455, 4105]]

expect:  # our own claims, at 5%
  promise_kept: &kept
    source: README.md
    statistic: predator_risk
    procedure: mpc
    value: 0.05
    tolerance: 0.01
  fixed_at_equal_risk: {<<: *kept, procedure: fixed}
  linear_at_equal_risk: {<<: *kept, procedure: linear}
  gain_over_a_fixed_catch:
    {source: README.md, statistic: total_catch, procedure: mpc, minus: fixed, above: 350}
  little_gain_over_linear_feedback:
    {source: README.md, statistic: total_catch, procedure: mpc, minus: linear, above: 0, below: 30}
