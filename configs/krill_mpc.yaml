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
  predator_risk: {type: risk, variable: predator_biomass, below: 27, label: risk to predators}
  predator_risk_ever: {type: risk, variable: predator_biomass, below: 27, over: ever}
  prey_risk: {type: risk, variable: prey_biomass, below: 1300}
  mean_catch: {type: mean, variable: catch, label: mean catch}
  catch_sd: {type: sd, variable: catch}
  prey_sd: {type: sd, variable: prey_biomass}

# For `mse verify`. An absolute tolerance is half of the last printed digit.
expect:
  steady_predators:
    {source: Table 2, quantity: target_predator_biomass, procedure: mpc,
    value: [37.2, 28.6], tolerance: 0.05}
  steady_catch:
    source: Table 2
    quantity: target_catch
    procedure: fixed
    value: [594, 344]
    tolerance: 0.005
    known_difference:
      ours: [535.80, 594.92]
      reason: >-
        The printed catch belongs to prey of (5000, 5000), not to the table's (5200, 4000),
        and 344 is below the table's own catch floor.
  steady_catch_at_5000:
    {source: Table 2, quantity: target_catch, procedure: fixed, set: {target: [5000, 5000]},
    value: [594, 344], tolerance: 0.5}
  gain:
    source: Table 2
    quantity: gain
    procedure: linear
    value: [0.73, 0, 2.80, 0, 0.09, 0, 0.08, -0.89, 0,
            0.06, 0.81, -0.09, 2.71, 0, 0.07, 0, 0, -0.90]
    tolerance: 0.0005
    known_difference:
      ours: [0.250, 0.006, 0.124, 0.003, 0.062, 0.003, 0.058, -0.787, -0.006,
             0.049, 0.310, -0.005, 0.122, 0.002, 0.050, 0.001, -0.006, -0.800]
      reason: >-
        The printed gain follows from other predator rows in the linear model;
        krill_mpc_reconciled reproduces it.
  steady_cost:
    source: Table 2
    quantity: steady_cost
    procedure: linear
    value: 1.26e5
    tolerance: 0.5
    known_difference: {ours: 150953, reason: It depends on the gain and on the noise in area 1.}
  unfished_extinction:
    source: section "Operating model"
    statistic: extinction
    procedure: none
    set:
      years: 100
      replicates: 4000
      procedures.none: {type: no_fishing}
      statistics.extinction: {type: risk, variable: predator_biomass, below: 1e-9, over: ever}
    elements: [area_1]
    below: 0.001
    tolerance: 0.0005
    std_errors: 4
    known_difference:
      ours: 0.045
      reason: The text's figure needs an sd of about 1,800 in area 1, not the 2,700 of Table 1.
  fixed_risk_in_paper:
    source: section "Results"
    statistic: predator_risk_ever
    procedure: fixed
    value: [0.01, 0.25]
    std_errors: 4
    source_replicates: 500
    known_difference:
      ours: [0.28, 0.84]
      reason: &risks The published risks do not follow from the printed tables; see krill_mpc_reconciled.
  mpc_risk_in_paper:
    source: section "Results"
    statistic: predator_risk_ever
    procedure: mpc
    value: [0, 0.03]
    std_errors: 4
    source_replicates: 500
    known_difference: {ours: [0.17, 0.52], reason: *risks}
  mpc_is_safer: {source: Figures 4 and 5, statistic: predator_risk, increasing: [mpc, fixed]}
  catch_variability: {source: Figure 6, statistic: catch_sd, increasing: [fixed, mpc, linear]}
  biomass_variability: {source: Figure 6, statistic: prey_sd, increasing: [linear, mpc, fixed]}
  mpc_catches_more: {source: separate NumPy implementation, statistic: mean_catch, total: true,
    increasing: [fixed, mpc]}

  # A separate implementation of the same tables, which limits only the catch of `mpc`.
  unfished_prey:
    {source: separate NumPy implementation, quantity: unfished_prey_biomass,
    value: [6699.75, 6451.56], tolerance: 0.005}
  fixed_predator_risk: {procedure: fixed, statistic: predator_risk,
    <<: &separate {source: separate NumPy implementation, std_errors: 4, source_replicates: 500},
    value: [0.064, 0.357], tolerance: 0.0005}
  fixed_predator_risk_ever: {<<: *separate, procedure: fixed, statistic: predator_risk_ever,
    value: [0.28, 0.84], tolerance: 0.005}
  fixed_mean_catch: {<<: *separate, procedure: fixed, statistic: mean_catch,
    value: [536, 595], tolerance: 0.5}
  fixed_prey_sd: {<<: *separate, procedure: fixed, statistic: prey_sd,
    value: [868, 753], tolerance: 0.5}
  linear_predator_risk: {<<: *separate, procedure: linear, statistic: predator_risk,
    value: [0.017, 0.015], tolerance: 0.0005}
  linear_predator_risk_ever: {<<: *separate, procedure: linear, statistic: predator_risk_ever,
    value: [0.06, 0.15], tolerance: 0.005}
  linear_mean_catch: {<<: *separate, procedure: linear, statistic: mean_catch,
    value: [521, 594], tolerance: 0.5}
  linear_catch_sd: {<<: *separate, procedure: linear, statistic: catch_sd,
    value: [298, 230], tolerance: 0.5}
  linear_prey_sd: {<<: *separate, procedure: linear, statistic: prey_sd,
    value: [389, 241], tolerance: 0.5}
  mpc_predator_risk: {<<: *separate, procedure: mpc, statistic: predator_risk,
    value: [0.036, 0.120], tolerance: 0.0005}
  mpc_predator_risk_ever: {<<: *separate, procedure: mpc, statistic: predator_risk_ever,
    value: [0.17, 0.52], tolerance: 0.005}
  mpc_mean_catch: {<<: *separate, procedure: mpc, statistic: mean_catch,
    value: [577, 587], tolerance: 0.5}
  mpc_catch_sd: {<<: *separate, procedure: mpc, statistic: catch_sd,
    value: [178, 157], tolerance: 0.5}
  mpc_prey_sd: {<<: *separate, procedure: mpc, statistic: prey_sd,
    value: [563, 357], tolerance: 0.5}
