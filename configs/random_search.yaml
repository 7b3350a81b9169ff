extends: ../scenarios/turbot.yaml
description: >-
  Random search for the gains of an index rule, on the five stocks of the MyDas study (2018).
  The objective and the constraint are illustrative.

procedures:
  derivative:  # as the study ran it, which is not quite as its draft describes it
    type: derivative
    slope_of: relative
    base: catch
    smoothing: 0
    decrease_gain: 0.25
    increase_gain: 0.25
  proportional: {type: proportional, index_years: [15, 17], catch_years: [31, 33]}  # turbot's
  two_over_three: {type: two_over_three}
  rfb: {type: rfb, multiplier: 0.9}  # ICES would not use it on brill or sprat
  hockey_stick: {type: hockey_stick, trigger: 1, limit: 0.5, relative_to: ssb_msy}
  f_msy: {type: constant_f}

reference_set:  # other stocks, so the procedures are told
  turbot: {known: true}
  brill:
    known: true
    set:
      model.life_history: {asymptotic_length: 41.8, growth_rate: 0.437, age_at_zero_length: -0.92,
        weight_coefficient: 0.0222, weight_exponent: 2.92, age_at_maturity: 1.24}
      model.history: {years: 55, at_years: [20, 49, 51]}
  pollack:
    known: true
    set:
      model.life_history: {asymptotic_length: 117, growth_rate: 0.148, age_at_zero_length: -0.773,
        weight_coefficient: 0.0104, weight_exponent: 2.97, age_at_maturity: 4.77}
      model.history: {years: 57, at_years: [20, 49, 61]}
  thornback_ray:
    known: true
    set:
      model.life_history: {asymptotic_length: 118, growth_rate: 0.141, age_at_zero_length: -1.06,
        weight_coefficient: 0.0036, weight_exponent: 3.22, age_at_maturity: 5.22}
      model.history: {years: 61, at_years: [20, 49, 62]}
  sprat:
    known: true
    set:
      model.life_history: {asymptotic_length: 14.8, growth_rate: 0.564, age_at_zero_length: -1.32,
        weight_coefficient: 0.00642, weight_exponent: 3.12, age_at_maturity: 0.893}
      model.history: {years: 53, at_years: [20, 49, 50]}

statistics:
  safety: {type: recruitment_safety}
  yield: {type: relative_yield}
  kobe: {type: kobe_after_first}
  stability: {type: yield_stability}
  risk_1: &risk {type: risk, variable: ssb, below: 0.5, relative_to: ssb_msy, years: [11, 46]}
  risk_2: {<<: *risk, over: ever}
  risk_3: {<<: *risk, over: worst_year}

tune:
  procedure: derivative
  scenario: turbot  # or another stock; `weighted` searches all five, and gives each one's best
  method: random
  candidates: 500
  parameters:
    decrease_gain: [0, 1]
    increase_gain: [0, 1]
  objective: {yield: 1}
  constraints:
    risk_3: {max: 0.05}
  confidence: 0.95

# The draft has no results. These follow from its equations, with no spawners of age 0.
expect:
  turbot_f_msy: &point {source: separate implementation, scenario: turbot, quantity: f_msy,
    value: 0.520, tolerance: 0.0005}
  turbot_msy: {<<: *point, scenario: turbot, quantity: msy, value: 115.7,
    tolerance: 0.05}
  turbot_ssb_msy: {<<: *point, scenario: turbot, quantity: ssb_msy, value: 218.4,
    tolerance: 0.05}
  pollack_f_msy: {<<: *point, scenario: pollack, quantity: f_msy, value: 0.171}
  pollack_msy: {<<: *point, scenario: pollack, quantity: msy, value: 43.7,
    tolerance: 0.05}
  pollack_ssb_msy: {<<: *point, scenario: pollack, quantity: ssb_msy, value: 250.8,
    tolerance: 0.05}
  thornback_ray_f_msy: {<<: *point, scenario: thornback_ray, quantity: f_msy, value: 0.156}
  thornback_ray_msy: {<<: *point, scenario: thornback_ray, quantity: msy, value: 41.1,
    tolerance: 0.05}
  thornback_ray_ssb_msy: {<<: *point, scenario: thornback_ray, quantity: ssb_msy, value: 252.6,
    tolerance: 0.05}
  brill_f_msy: {<<: *point, scenario: brill, quantity: f_msy, value: 0.704}
  sprat_f_msy: {<<: *point, scenario: sprat, quantity: f_msy, value: 1.391}
  f_msy_gives_msy:
    source: the definition of MSY
    scenario: turbot
    procedure: f_msy
    statistic: yield
    set: {uncertainty: null, replicates: 1, statistics.yield.years: [46, 46]}
    value: 1
    tolerance: 0.0005
