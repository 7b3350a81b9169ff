description: >-
  Krill, penguins and seals in 15 management units from 2005. The model is our own formulation,
  and its parameters are illustrative.
years: 20
replicates: 120

# Areas, catches and densities are rounded from Hewitt et al. (2004). Predators are the numbers of
# 1970 (Watters et al. 2013), carried to the 2000s by the calendar of Hill et al. (2008).
model:
  type: smom
  units: [APPA, APW, APDPW, APDPE, APBSW, APBSE, APEI, APE, SOPA, SOW, SONE, SOSE, SGPA, SGW, SGE]
  area: [422e3, 35e3, 15e3, 16e3, 21e3, 27e3, 35e3, 59e3, 809e3, 16e3, 10e3, 15e3, 920e3, 42e3, 54e3]
  krill_density: [11.2, 37.7, 37.7, 37.7, 37.7, 37.7, 37.7, 37.7, 24.5, 150.4, 150.4, 150.4, 24.5,
    39.3, 39.3]
  past_catch: [25, 7, 228, 103, 11, 6, 95, 0.03, 6, 217, 16, 20, 8, 31, 209]
  growth_rate: 0.45
  emigration: 0.1
  predators:
    penguins:
      numbers: {APW: 100e3, APDPW: 30e3, APDPE: 500e3, APBSW: 460e3, APBSE: 110e3, APEI: 360e3,
        APE: 300e3, SOW: 760, SONE: 190e3, SOSE: 670e3, SGW: 3.6e6, SGE: 310e3}
      survival: 0.85
      juvenile_survival: 0.55
      max_young: 0.9
      steepness: 0.5
      consumption: 0.45
    seals:
      numbers: {APDPW: 12e3, APDPE: 210, APEI: 1000, SGW: 1.6e6, SGE: 16e3}
      survival: 0.77
      juvenile_survival: 0.85
      max_young: 1
      steepness: 0.5
      consumption: 2.6

uncertainty:
  process:
    movement: {sd: 0.5}
  observation:  # the CVs for penguins and seal performance are the paper's; the others are ours
    krill: {cv: 0.2}
    penguins: {cv: 0.34}
    seals: {cv: 0.34}
    seals_performance: {cv: 0.42, missing: [APDPE, APEI, SGE]}

procedures:
  static: {type: allocation, by: stock_less_demand, total_catch: 620e3}  # the trigger level
