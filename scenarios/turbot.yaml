description: >-
  A data-poor turbot stock that has been overfished and is recovering (MyDas 2018).
years: 46
replicates: 100

model:
  type: age_structured
  life_history:
    asymptotic_length: 58.7
    growth_rate: 0.286
    age_at_zero_length: -0.416
    weight_coefficient: 0.0204
    weight_exponent: 2.93
    age_at_maturity: 4.41
  recruitment: {type: beverton_holt, steepness: 0.8, unfished_ssb: 1000}
  history:  # F rises to twice F_MSY, then falls to F_MSY in one generation
    years: 55
    at_years: [20, 49, 54]
    fishing: [0.1, 2, 1]
    relative_to: f_msy
    recruitment_sd: 0.3
  max_f: 5  # illustrative: the study's cap kept changing
  units: model units

uncertainty:
  process:
    recruitment: {sd: 0.2, mean_one: false}
  observation:
    # A log-sd of 0.3. Advice for a year rests on the index of two years before.
    index: {cv: 0.3069, mean_one: false, lag: 1}
    ssb: {cv: 0.3, lag: 1}  # illustrative: an assessment, for the rules that need one
    fishing_mortality: {cv: 0.3, lag: 1}
    mean_length: {cv: 0.05, lag: 1}

procedures:
  derivative: {type: derivative}
