extends: ../scenarios/smom.yaml
description: >-
  Static and feedback allocation of a krill catch that grows by 10% a year (Plaganyi & Butterworth
  2006), on our own illustrative model.
replicates: 10  # in each of 12 scenarios: 120 runs

procedures:
  static: &static  # from the trigger level
    {type: allocation, by: stock_less_demand, total_catch: 620e3, growth: 0.1}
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

statistics:  # numbers over those of 2005
  penguins_2015: &ratio {type: quantile, probability: [0.1, 0.5, 0.9], relative_to: initial,
    variable: penguins, years: [10, 10]}
  penguins_2025: {<<: *ratio, years: [20, 20]}
  seals_2015: {<<: *ratio, variable: seals}
  seals_2025: {<<: *ratio, variable: seals, years: [20, 20]}
  catch_variation: {type: aav}

output: {variables: [krill, penguins, seals, catch]}

# The paper's results are figures only. Its findings are tested on means of 600 runs.
expect:
  feedback_helps_penguins: &finding
    source: Plaganyi & Butterworth, Figure 5
    statistic: penguins
    increasing: [static, feedback]
    set: &means
      replicates: 50
      statistics.penguins: &mean
        {type: mean, variable: penguins, total: true, relative_to: initial, years: [20, 20]}
      statistics.unit_3: {<<: *mean, elements: [APDPW]}
  unit_3_needs_its_data:
    {<<: *finding, source: Figure 6, statistic: unit_3, increasing: [feedback_without_unit_3, feedback]}
  unit_3_lies_between:
    <<: *finding
    source: Figure 6
    statistic: unit_3
    increasing: [static, feedback_without_unit_3, feedback]
  no_difference_at_todays_catch:
    source: 'Figure 4: "almost no detectable difference", taken as under 1%'
    statistic: penguins
    procedure: feedback
    minus: static
    set: {<<: *means, procedures.*.growth: 0, procedures.*.total_catch: 120e3}
    above: -0.01
    below: 0.01
