extends: ../scenarios/depensation.yaml
description: >-
  Optimal and proportional-integral control of effort, when all is known and when it is not
  (Cifdaloz 2022). The paper gives no PI gains; these are illustrative.
replicates: 10  # they differ only in the scenario with measurement noise

procedures:
  optimal: {type: bang_bang}
  pi: {type: pi, frequency: 1, damping: 0.7}

reference_set:
  low_stock: {set: {model.initial_biomass: 50}}
  high_stock: {}
  capacity_1_above: {set: {model.carrying_capacity: 202}}
  capacity_20_above: {set: {model.carrying_capacity: 240}}
  capacity_20_below: {set: {model.carrying_capacity: 160}}
  measurement_noise: {set: {uncertainty.observation.biomass.sd: 0.2}}  # a variance of 0.04
  effort_1_above: {set: {uncertainty.implementation.bias: 1.01}}
  effort_20_above: {set: {uncertainty.implementation.bias: 1.2}}

statistics:
  revenue: {type: discounted_revenue}
  switches: {type: switches, years: [21, 50]}
  effort_variation: {type: variation, years: [21, 50]}
  settling_time: {type: settling_time, variable: biomass, around: 113.7015}
  final_biomass: {type: mean, variable: biomass, years: [50, 50]}
  final_advice: {type: mean, variable: advice, years: [50, 50]}

output: {replicates: 3}

# For `mse verify`. A tolerance is half of the last digit of the number that is checked.
expect:
  optimal_biomass: {source: equation 20, scenario: high_stock, quantity: optimal_biomass,
    value: 113.702, tolerance: 0.0005}
  optimal_effort: {source: equation 20, scenario: high_stock, quantity: optimal_effort,
    value: 0.409, tolerance: 0.0005}
  linearisation: {source: separate implementation of equation 19, scenario: high_stock,
    quantity: linearisation, value: [-0.038947, -34.1105], tolerance: 0.00005}
  critical_effort: {source: equation 5, scenario: high_stock, quantity: critical_effort,
    value: 0.416667, tolerance: 0.0000005}

  optimal_revenue_low: &revenue {source: section 4.1, scenario: low_stock, procedure: optimal,
    statistic: revenue, value: 294.5, tolerance: 0.05}
  optimal_revenue_high: {<<: *revenue, scenario: high_stock, value: 768.9}
  years_before_fishing: {source: 'section 4.1: "about 7 years"', scenario: low_stock,
    procedure: optimal, statistic: settling_time, set: {statistics.settling_time.within: 1e-6},
    value: 7, tolerance: 0.5}
  pi_revenue_low: &pi_revenue
    <<: *revenue
    source: section 4.2
    procedure: pi
    value: 294.1
    known_difference:
      ours: 294.29
      reason: &gains The paper does not give its gains; the difference is under 0.1%.
  pi_revenue_high:
    <<: *pi_revenue
    scenario: high_stock
    value: 768.2
    known_difference: {ours: 768.48, reason: *gains}
  pi_earns_less_low: &less {source: section 4.2, scenario: low_stock, statistic: revenue,
    increasing: [pi, optimal]}
  pi_earns_less_high: {<<: *less, scenario: high_stock}

  optimal_settles: &switches {source: Figure 4, scenario: high_stock, procedure: optimal,
    statistic: switches, value: 0, tolerance: 0}
  chatters_on_wrong_capacity: &chatters {source: Figure 9, scenario: capacity_1_above,
    procedure: optimal, statistic: switches, above: 30}
  chatters_on_noise: {<<: *chatters, source: Figure 10, scenario: measurement_noise}
  chatters_on_excess_effort: {<<: *chatters, source: Figure 11, scenario: effort_1_above}

  pi_settles_capacity_above: &settles {source: Figure 15, scenario: capacity_20_above,
    procedure: pi, statistic: final_biomass, value: 113.702, tolerance: 0.0005}
  pi_settles_capacity_below: {<<: *settles, scenario: capacity_20_below}
  pi_ignores_noise: {<<: *switches, source: section 4.2, scenario: measurement_noise, procedure: pi}
  pi_offsets_excess_effort:
    source: section 4.2
    scenario: effort_20_above
    procedure: pi
    statistic: final_advice
    value: 0.33
    tolerance: 0.00005
    known_difference:
      ours: 0.3407
      reason: The paper's value is approximate; the settled advice must be 0.4088 / 1.2.
