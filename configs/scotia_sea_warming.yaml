extends: ../scenarios/scotia_sea.yaml
description: >-
  Fishing and warming, apart and together, against the same replicate with neither (after Klein et
  al. 2018). The parameters are illustrative, and the table of growth potential is made up.
replicates: 250
output: {replicates: 50, variables: [krill_biomass, krill_weight, penguins, seals, catch]}

procedures:
  demand: null
  closed: {type: no_fishing}
  fished: {type: allocation, by: catch, harvest_rate: 0.01}

reference_set:
  steady: {}
  warming: {set: {model.growth_potential: made_up_growth.csv}}

statistics:
  krill: &ratio
    type: mean
    variable: krill_biomass
    total: true
    relative_to: undisturbed
    years: [11, 40]
    season: 1
  penguins: {<<: *ratio, variable: penguins}
  penguin_risk:
    {<<: *ratio, type: risk, variable: penguins, total: false, below: 0.75, over: mean_of_years}
