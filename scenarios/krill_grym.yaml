description: Antarctic krill in Subarea 48.1, as in the base case of CCAMLR's assessment with the Grym.
years: 20
replicates: 1000

model:
  type: grym  # growth, maturity, selectivity and the seasons are the base case's by default
  recruitment: {proportion_mean: 0.557, proportion_sd: 0.126, surveys: 17}

uncertainty:
  observation:
    biomass: {cv: 0.37309}  # an sd of 0.361 in the logarithm

procedures:
  gamma: {type: gamma, gamma: 0.11}

statistics:
  depletion: {type: depletion, objective: {max: 0.1}}
  escapement: {type: escapement, objective: {min: 0.75}}
  mean_catch: {type: mean, variable: catch}
