extends: ../scenarios/scotia_sea.yaml
description: >-
  Closed areas near the colonies, with three guesses at where the fleet goes instead (after Klein &
  Watters 2020). The parameters and the closed shares are illustrative.
years: 30
replicates: 250
output: {replicates: 50}
condition: null  # its targets are for whole units

model:
  closed_areas:
    APDPW: {closed_area: 0.6, closed_feeding: 0.9}
    APDPE: {closed_area: 0.4, closed_feeding: 0.7}
    APEI: {closed_area: 0.25, closed_feeding: 0.5}
    SOW: {closed_area: 0.5, closed_feeding: 0.8}

procedures:
  demand: null
  open: &fishing {type: allocation, by: catch, harvest_rate: 0.093, displaced: none}
  same_unit: {<<: *fishing, displaced: same_unit}
  subarea: {<<: *fishing, displaced: subarea}
  past_catch: {<<: *fishing, displaced: past_catch}

statistics:
  penguins:
    type: mean
    variable: penguins
    elements: [APDPW, APDPE, APEI, SOW]
    relative_to: unfished
    years: [30, 30]
  health: {type: health}
  services: {type: services}
