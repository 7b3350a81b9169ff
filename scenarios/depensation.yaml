description: A depensatory stock that is fished for profit (Cifdaloz 2022, Table 2).
years: 50
replicates: 1  # nothing here is random

model:
  type: depensation
  growth: depensation
  growth_rate: 0.0025
  carrying_capacity: 200
  initial_biomass: 150
  catchability: 0.3
  max_effort: 1
  price: 5
  cost: 20
  discount_rate: 0.1
  steps_per_year: 100  # a manager's decisions would have `management_interval: 1`

target: optimal_biomass

procedures:
  optimal: {type: bang_bang}
