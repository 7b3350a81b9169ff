extends: ../scenarios/smom.yaml
description: >-
  The value of monitoring: the predators' risk under feedback allocation, against the CV and the
  frequency of all surveys, on our own illustrative model.
replicates: 500

procedures:
  static: &static {type: allocation, by: stock_less_demand, total_catch: 620e3, growth: 0.1}
  feedback: {<<: *static, type: feedback_allocation, predator_indices: [penguins, seals_performance]}

sweep:
  uncertainty.observation.*.cv: [0.05, 0.2, 0.4, 0.8]
  uncertainty.observation.*.every: [1, 2, 5]

statistics:  # most of the predators breed in SGW
  penguin_risk: &risk
    type: risk
    variable: penguins
    elements: [SGW]
    below: 0.9
    relative_to: initial
    over: final_year
  seal_risk: {<<: *risk, variable: seals}
  penguins: {type: mean, variable: penguins, total: true, relative_to: initial, years: [20, 20]}

output: {replicates: 0}
