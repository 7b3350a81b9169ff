extends: ../scenarios/scotia_sea.yaml
description: >-
  Three ways to divide the precautionary krill catch, with 20 years of fishing and 20 of recovery
  (the protocol of Hill & Matthews). The shipped parameters are illustrative.

# For the published parameters, add: --set model.parameters=mlt.txt
procedures:
  demand: &allocation {type: allocation, by: demand, harvest_rate: 0.093, fishing_years: 20}
  catch: {<<: *allocation, by: catch}
  stock: {<<: *allocation, by: stock}

statistics:
  productivity: {type: productivity}
  health: {type: health}
  resilience: {type: resilience}
  services: {type: services}

expect:
  catch_option_wastes_most: &finding
    source: the R model on mlt.txt
    statistic: services
    increasing: [demand, catch]
  catch_option_harms_penguins_most:
    {<<: *finding, statistic: health, elements: [penguins], increasing: [demand, catch]}
