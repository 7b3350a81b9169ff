extends: ../scenarios/groundfish.yaml
description: >-
  One ICES rule on an illustrative stock, three ways: with perfect knowledge, with a shortcut, and
  with a catch-at-age assessment that is fitted again every year.
replicates: 1000

procedures:
  f_msy: null
  perfect: &rule
    type: ices_advice
    f_target: 0.2
    b_trigger: 120000
  shortcut:
    <<: *rule
    assessment: {type: shortcut, sd: 0.2, autocorrelation: 0.5}
  full:
    <<: *rule
    assessment: {type: catch_at_age}

statistics:
  catch_change: {type: cycle_change, years: [11, 30]}
  ssb_error: {type: estimation_error, of: stock}
  ssb_error_size: {type: estimation_error, of: stock, absolute: true}
  mohns_rho: {type: mohns_rho}
  failed_fits: {type: failed_fits}
