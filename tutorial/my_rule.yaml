extends: my_stock.yaml
description: A rule of our own on the illustrative stock.

procedures:
  mine:
    type: my_rule.py:MyRule
    rate: 0.2
    limits: {max_increase: 0.2, max_decrease: 0.3}

tune:  # the most catch with a risk of at most 5%
  procedure: mine
  parameters:
    rate: [0.05, 0.5]
    years: {min: 1, max: 5, whole: true}
  objective: {mean_catch: 1}
  constraints:
    risk: {max: 0.05}
  confidence: 0.95
