description: An illustrative stock of ten ages, recovering from overfishing.
first_year: 2026
years: 30
replicates: 500

model:
  type: age_structured
  at_age:
    columns:
      age: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
      natural_mortality: [0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2]
      maturity: [0, 0.1, 0.4, 0.8, 1, 1, 1, 1, 1, 1]
      weight: [0.15, 0.5, 1.1, 1.8, 2.5, 3.2, 3.8, 4.3, 4.7, 5.2]
      selectivity: [0.047, 0.269, 0.731, 0.953, 0.993, 0.999, 1, 1, 1, 1]
  mean_f_ages: [3, 7]
  recruitment: {type: beverton_holt, steepness: 0.8, unfished_ssb: 500000}
  history: {years: 25, at_years: [1, 15, 25], fishing: [0.1, 0.5, 0.3]}
  surveys:
    survey: {selectivity: [0.378, 0.881, 0.989, 0.999, 1, 1, 1, 1, 1, 1], catchability: 0.01}

uncertainty:
  process:
    recruitment: {sd: 0.6, autocorrelation: 0.3}
  observation:
    catch: {cv: 0.05}
    catch_at_age: {sample_size: 100}
    survey: {cv: 0.25}
    survey_at_age: {sample_size: 50}

procedures:
  f_msy: {type: constant_f}

statistics:
  mean_catch: {type: mean, variable: catch, years: [11, 30]}
  risk_3:
    type: risk
    variable: ssb
    below: 60000  # B_lim
    over: worst_year
    years: [11, 30]
    objective: {max: 0.05}

refpoints: {b_limit: 60000}
