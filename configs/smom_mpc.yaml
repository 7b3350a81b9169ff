extends: ../scenarios/smom.yaml
description: >-
  Hill & Cannon's controller sets all 15 catches of our illustrative model, beside the static and
  the feedback allocation of the same total catch.

uncertainty:
  process:
    growth: {sd: 0.1}

procedures:
  # The total is the mean that the MPC takes.
  static: &static {type: allocation, by: stock_less_demand, total_catch: 4.47e6}
  feedback: {<<: *static, type: feedback_allocation, predator_indices: [penguins, seals_performance]}
  mpc:
    type: mpc
    horizon: 8
    target: unfished_krill  # times 0.75 in the pelagic units, and 0.9 near the colonies
    target_multiplier: [0.75, 0.9, 0.9, 0.9, 0.9, 0.9, 0.9, 0.9, 0.75, 0.9, 0.9, 0.9, 0.75, 0.9, 0.9]
    advice_weight: 10
    change_weight: 10
    limits: {max_increase: 0.1, max_decrease: 0.1}
    estimator: {type: kalman, measurements: [krill, penguins, seals], initial_cv: 0.05}
    constraint_probability: 0.9
    state_limits:
      penguins: {min: 0.7, relative_to: initial}
      seals: {min: 0.6, relative_to: initial}

statistics:
  total_catch: {type: mean, variable: catch, total: true}
  penguin_risk: &risk {type: risk, variable: penguins, below: 0.7, relative_to: initial}
  seal_risk: {<<: *risk, variable: seals, below: 0.6}
  penguins: &final {type: mean, variable: penguins, total: true, relative_to: initial, years: [20, 20]}
  seals: {<<: *final, variable: seals}
  catch_sd: {type: sd, variable: catch, total: true}
  catch_change: {type: aav, total: true}
