description: A model and a statistic of our own, with illustrative parameters.
model: {type: my_model.py:Ricker, growth_rate: 0.4}

uncertainty:
  process:
    growth: {sd: 0.1}
  observation:
    biomass: {cv: 0.2}
  parameters:
    model.growth_rate: {uniform: [0.3, 0.5]}

procedures:
  fixed: {type: fixed_catch, catch: 80}
  ramp: {type: hockey_stick, trigger: 500, limit: 200, harvest_rate: 0.15}

statistics:
  lowest: {type: my_model.py:LowestBiomass}
  mean_catch: {type: mean, variable: catch}
