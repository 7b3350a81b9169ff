extends: scotia_sea.yaml
description: Risk against the catch, from none to 1.2 times the precautionary limit.
replicates: 250
sweep:
  procedures.*.multiplier: {start: 0, stop: 1.2, step: 0.2}
output: {replicates: 0}
expect: null
