extends: ../scenarios/krill.yaml
description: >-
  The inputs that Hill & Cannon may really have used. This is an inference from their published
  numbers, and they have not confirmed it.

uncertainty:
  process:
    carrying_capacity: {sd: [1800, 1800]}  # Table 1 has 2,700 in area 1

procedures:
  fixed: {type: fixed_catch}
  linear:
    type: lqr
    # These slopes give the gain of Table 2. The exact ones are 0.898 and 0.00073.
    prediction_model: &inferred
      predator_biomass: {predator_biomass: 0.951229, prey_biomass: 0.10246}
  mpc:
    type: mpc
    prediction_model: *inferred
    # Table 2's floor of 400 is above its own steady catch of 344.
    limits: {min: 0, max: 1000, max_change: 200}
    # With the slopes above, Table 2's limits on predators could not be met in any year.
    state_limits:
      prey_biomass: {min: 1300, max: 10000}

statistics:
  predator_risk: {type: risk, variable: predator_biomass, below: 27}
  mean_catch: {type: mean, variable: catch}
  catch_sd: {type: sd, variable: catch}
  prey_sd: {type: sd, variable: prey_biomass}

expect:
  gain:
    source: Table 2
    quantity: gain
    procedure: linear
    value: [0.73, 0, 2.80, 0, 0.09, 0, 0.08, -0.89, 0,
            0.06, 0.81, -0.09, 2.71, 0, 0.07, 0, 0, -0.90]
    tolerance: 0.005
  steady_cost:
    source: Table 2
    quantity: steady_cost
    procedure: linear
    value: 1.26e5
    tolerance: 50
    known_difference: {ours: 1.295e5, reason: The inferred inputs leave 3% unexplained.}
  unfished_extinction:
    source: section "Operating model"
    statistic: extinction
    procedure: none
    set:
      years: 100
      replicates: 4000
      procedures.none: {type: no_fishing}
      statistics.extinction: {type: risk, variable: predator_biomass, below: 1e-9, over: ever}
    below: 0.001
    std_errors: 2
  # The paper's risks, read as shares of years.
  fixed_risk_1: &risk
    source: section "Results"
    statistic: predator_risk
    procedure: fixed
    elements: [area_1]
    value: 0.01
    tolerance: 0.005
    std_errors: 4
    source_replicates: 500
  fixed_risk_2:
    <<: *risk
    elements: [area_2]
    value: 0.25
    tolerance: 0.0005
    known_difference: {ours: 0.315, reason: The inferred inputs come near but do not match.}
  mpc_risk: {<<: *risk, procedure: mpc, elements: [area_1, area_2], value: [0, 0.03]}
  catch_variability: {source: Figure 6, statistic: catch_sd, increasing: [fixed, mpc, linear]}
