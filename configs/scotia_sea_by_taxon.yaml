extends: scotia_sea.yaml
description: Responses to five parameters of each taxon (Hill & Matthews, Figure 5).

model: {movement_multiplier: 0.5, balance: true, no_recruitment_in: [SGPA, SGW, SGE]}
procedures: {catch: null, stock: null}
output: {replicates: 0}
expect: null

sensitivity:
  condition: true
  parameters:  # whales and fish have no J
    M_seals: model.parameters.predators.seals.*.mortality
    J_seals: model.parameters.predators.seals.*.juvenile_exponent
    phi_seals: model.parameters.predators.seals.*.breeding_exponent
    Rp_seals: model.parameters.predators.seals.*.peak_recruits
    Sp_seals: model.parameters.predators.seals.*.peak_adults
    M_penguins: model.parameters.predators.penguins.*.mortality
    J_penguins: model.parameters.predators.penguins.*.juvenile_exponent
    phi_penguins: model.parameters.predators.penguins.*.breeding_exponent
    Rp_penguins: model.parameters.predators.penguins.*.peak_recruits
    Sp_penguins: model.parameters.predators.penguins.*.peak_adults
    M_whales: model.parameters.predators.whales.*.mortality
    phi_whales: model.parameters.predators.whales.*.breeding_exponent
    Rp_whales: model.parameters.predators.whales.*.peak_recruits
    Sp_whales: model.parameters.predators.whales.*.peak_adults
    M_fish: model.parameters.predators.fish.*.mortality
    phi_fish: model.parameters.predators.fish.*.breeding_exponent
    Rp_fish: model.parameters.predators.fish.*.peak_recruits
    Sp_fish: model.parameters.predators.fish.*.peak_adults
