extends: scotia_sea.yaml
description: >-
  Responses of 10 statistics to 12 parameters, under 3 allocations at 2 catch levels
  (Hill & Matthews, Table 5).

model:  # their base case, but for phi, whose value is not legible in our copy of the paper
  movement_multiplier: 0.5
  balance: true
  no_recruitment_in: [SGPA, SGW, SGE]

procedures:  # the trigger level is 11% of the precautionary limit
  demand_trigger: &trigger
    {type: allocation, by: demand, harvest_rate: 0.093, multiplier: 0.11, fishing_years: 20}
  catch_trigger: {<<: *trigger, by: catch}
  stock_trigger: {<<: *trigger, by: stock}

sensitivity:
  condition: true
  parameters:
    d: model.boundary_multiplier
    mu: model.movement_multiplier
    theta: model.parameters.units.*.anomaly_effect
    beta: model.parameters.units.*.half_recruits_at
    w: model.parameters.*.*.krill_weight
    kappa: model.parameters.predators.*.*.half_saturation
    Q: model.parameters.predators.*.*.max_consumption
    M: model.parameters.predators.*.*.mortality
    J: model.parameters.predators.*.*.juvenile_exponent
    phi: model.parameters.predators.*.*.breeding_exponent
    Rp: model.parameters.predators.*.*.peak_recruits
    Sp: model.parameters.predators.*.*.peak_adults

output: {replicates: 0}
expect: null
