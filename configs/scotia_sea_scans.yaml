extends: scotia_sea.yaml
description: Risk over the plausible ranges of three parameters (Hill & Matthews, Figures 6 to 8).

model: {movement_multiplier: 0.5, balance: true, no_recruitment_in: [SGPA, SGW, SGE]}
procedures: {catch: null, stock: null}
output: {replicates: 0}
expect: null

replicates: 250
sensitivity:
  method: range
  condition: true
  parameters:
    mu: {path: model.movement_multiplier, min: 0, max: 1, points: 5}
    phi:
      path: model.parameters.predators.*.*.breeding_exponent
      values: [0.37, 0.6, 1, 1.6, 2.7]
    J_seals:
      {path: model.parameters.predators.seals.*.juvenile_exponent, min: 0, max: 1.07, points: 5}
