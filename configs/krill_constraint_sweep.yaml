extends: ../scenarios/krill.yaml
description: >-
  The greatest catch that can be promised at each constraint probability, beside what the
  simulation gives (Hill & Cannon, Figures 7 and 8).

target: null
procedures:
  fixed: null
  mpc:
    type: mpc
    target: max_catch
    limits: {min: 400, max: 1000, max_change: 200}
    state_limits:
      prey_biomass: {min: 1300}  # each limit can have a `probability` of its own
      predator_biomass: {min: 27}
    feasible_set_points: 40

sweep:
  procedures.mpc.constraint_probability: [0.5, 0.7, 0.8, 0.9, 0.95, 0.975, 0.995, 0.999]

statistics:
  promised_catch: {type: promised, quantity: target_catch, total: true}
  simulated_catch: {type: mean, variable: catch, total: true}
  promised_risk: {type: promised, quantity: predator_biomass_risk, better: lower}
  simulated_risk: {type: risk, variable: predator_biomass, below: 27}

output: {replicates: 50}

expect:
  catch_at_0.5: &greatest_catch
    source: separate NumPy implementation
    quantity: target_catch
    procedure: mpc
    total: true
    tolerance: 0.5
    set: {procedures.mpc.constraint_probability: 0.5}
    value: 1369.5
  catch_at_0.7:
    {<<: *greatest_catch, set: {procedures.mpc.constraint_probability: 0.7}, value: 1359.7}
  catch_at_0.8:
    {<<: *greatest_catch, set: {procedures.mpc.constraint_probability: 0.8}, value: 1353.5}
  catch_at_0.9:
    {<<: *greatest_catch, set: {procedures.mpc.constraint_probability: 0.9}, value: 1344.7}
  catch_at_0.95:
    {<<: *greatest_catch, set: {procedures.mpc.constraint_probability: 0.95}, value: 1337.1}
  catch_at_0.975:
    {<<: *greatest_catch, set: {procedures.mpc.constraint_probability: 0.975}, value: 1330.3}
  catch_at_0.995:
    {<<: *greatest_catch, set: {procedures.mpc.constraint_probability: 0.995}, value: 1311.5}
  nothing_at_0.999:
    source: separate NumPy implementation
    procedure: mpc
    set: {procedures.mpc.constraint_probability: 0.999}
    infeasible: true
