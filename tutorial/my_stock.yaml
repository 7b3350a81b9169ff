description: An illustrative cod-like stock that has been fished too hard.
years: 30
replicates: 200
first_year: 2026

model:
  type: age_structured
  at_age: my_stock.csv
  recruitment: {type: beverton_holt, steepness: 0.75, unfished_ssb: 100000}
  history: {years: 30, at_years: [1, 30], fishing: [0.1, 0.3]}

uncertainty:
  process:
    recruitment: {sd: 0.4, autocorrelation: 0.3}
  observation:
    index: {cv: 0.2}

procedures:
  ices: {type: two_over_three, buffer_when: never}
  f_msy: {type: constant_f}

statistics:
  mean_catch: {type: mean, variable: catch, label: mean catch}
  catch_variation: {type: aav, label: yearly change in catch}
  risk:
    type: risk
    variable: ssb
    below: 0.1
    relative_to: unfished_ssb
    over: worst_year
    years: [11, 30]
    objective: {max: 0.05}
