extends: my_rule.yaml
description: A rule of our own, written in R, on the illustrative stock.

procedures:
  mine:
    type: my_rule.R:advise
    variables: [index]  # optional: only these are sent to R, which is quicker
