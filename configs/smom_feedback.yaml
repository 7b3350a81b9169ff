extends: ../scenarios/smom.yaml
description: >-
  Static and feedback allocation of a krill catch that grows by 10% a year (Plaganyi & Butterworth
  2006), on our own illustrative model.
replicates: 10  # in each of 12 scenarios: 120 runs

procedures:
  static: &static  # from the precautionary limit of 2006
    {type: allocation, by: stock_less_demand, total_catch: 4e6, growth: 0.1}
  feedback: &feedback
    {<<: *static, type: feedback_allocation, predator_indices: [penguins, seals_performance]}
  feedback_without_unit_3: {<<: *feedback, ignore: [APDPW]}

reference_set:  # the paper's higher range of the young penguins' survival
  survival_60_steepness_30:
    set: {model.predators.penguins.juvenile_survival: 0.60, model.predators.*.steepness: 0.30}
  survival_60_steepness_45:
    set: {model.predators.penguins.juvenile_survival: 0.60, model.predators.*.steepness: 0.45}
  survival_60_steepness_60:
    set: {model.predators.penguins.juvenile_survival: 0.60, model.predators.*.steepness: 0.60}
  survival_60_steepness_75:
    set: {model.predators.penguins.juvenile_survival: 0.60, model.predators.*.steepness: 0.75}
  survival_70_steepness_30:
    set: {model.predators.penguins.juvenile_survival: 0.70, model.predators.*.steepness: 0.30}
  survival_70_steepness_45:
    set: {model.predators.penguins.juvenile_survival: 0.70, model.predators.*.steepness: 0.45}
  survival_70_steepness_60:
    set: {model.predators.penguins.juvenile_survival: 0.70, model.predators.*.steepness: 0.60}
  survival_70_steepness_75:
    set: {model.predators.penguins.juvenile_survival: 0.70, model.predators.*.steepness: 0.75}
  survival_80_steepness_30:
    set: {model.predators.penguins.juvenile_survival: 0.80, model.predators.*.steepness: 0.30}
  survival_80_steepness_45:
    set: {model.predators.penguins.juvenile_survival: 0.80, model.predators.*.steepness: 0.45}
  survival_80_steepness_60:
    set: {model.predators.penguins.juvenile_survival: 0.80, model.predators.*.steepness: 0.60}
  survival_80_steepness_75:
    set: {model.predators.penguins.juvenile_survival: 0.80, model.predators.*.steepness: 0.75}

statistics:  # numbers over those of 2005: the 10th, 50th and 90th percentiles
  penguins_2015_low: &ratio
    {type: quantile, relative_to: initial, variable: penguins, years: [10, 10], probability: 0.1}
  penguins_2015_median: {<<: *ratio, variable: penguins, years: [10, 10], probability: 0.5}
  penguins_2015_high: {<<: *ratio, variable: penguins, years: [10, 10], probability: 0.9}
  penguins_2025_low: {<<: *ratio, variable: penguins, years: [20, 20], probability: 0.1}
  penguins_2025_median: {<<: *ratio, variable: penguins, years: [20, 20], probability: 0.5}
  penguins_2025_high: {<<: *ratio, variable: penguins, years: [20, 20], probability: 0.9}
  seals_2015_low: {<<: *ratio, variable: seals, years: [10, 10], probability: 0.1}
  seals_2015_median: {<<: *ratio, variable: seals, years: [10, 10], probability: 0.5}
  seals_2015_high: {<<: *ratio, variable: seals, years: [10, 10], probability: 0.9}
  seals_2025_low: {<<: *ratio, variable: seals, years: [20, 20], probability: 0.1}
  seals_2025_median: {<<: *ratio, variable: seals, years: [20, 20], probability: 0.5}
  seals_2025_high: {<<: *ratio, variable: seals, years: [20, 20], probability: 0.9}
  catch_variation: {type: aav}

output: {variables: [krill, penguins, seals, catch]}
