description: >-
  Krill, seals, penguins, whales and fish in the 15 management units of the Scotia Sea. The
  parameters are illustrative, and are not those of Watters et al. (2013).
years: 40
replicates: 1001

# This file holds the values before conditioning; scotia_sea.yaml adds the fitted ones.
# Areas, past catches and the numbers of 1970 are rounded from Hewitt et al. (2004) and Watters et
# al. (2013). Krill densities are twice those of 2000. Rates are typical for each taxon. Movement
# and feeding grounds are invented. `max_recruits` comes from `model.balance: true`.
model:
  type: kpfm
  history_years: 38  # 1970 to 2007
  parameters:
    seasons: 2  # summer, winter
    # Krill recruitment and the boundary areas' krill halve over 1985 to 1988.
    anomaly: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
              -0.1733, -0.1733, -0.3466, -0.3466, -0.5199, -0.5199, -0.6931]
    units:
      APPA: {area: 4.22e11, past_catch: 2.5e10, krill_density: 22.4, max_recruits: [1.06e13, 0],
        catch_by_season: [1, 0],
        movement: {SOPA: 0.2, SGPA: 0.2, APW: 0.02, APDPW: 0.01, APDPE: 0.01, APBSW: 0.02, APBSE: 0.01,
          APEI: 0.02}}
      APW: {area: 3.5e10, past_catch: 7e9, krill_density: 75.4, max_recruits: [3.64e12, 0],
        catch_by_season: [1, 0],
        movement: {SOPA: 0.2, SGPA: 0.2}}
      APDPW: {area: 1.5e10, past_catch: 2.28e11, krill_density: 75.4, max_recruits: [1.46e12, 0],
        catch_by_season: [1, 0],
        movement: {SOPA: 0.2, SGPA: 0.2}}
      APDPE: {area: 1.6e10, past_catch: 1.03e11, krill_density: 75.4, max_recruits: [1.79e12, 0],
        catch_by_season: [1, 0],
        movement: {SOPA: 0.2, SGPA: 0.2}}
      APBSW: {area: 2.1e10, past_catch: 1.1e10, krill_density: 75.4, max_recruits: [2.13e12, 0],
        catch_by_season: [1, 0],
        movement: {SOPA: 0.2, SGPA: 0.2}}
      APBSE: {area: 2.7e10, past_catch: 6e9, krill_density: 75.4, max_recruits: [2.85e12, 0],
        catch_by_season: [1, 0],
        movement: {SOPA: 0.2, SGPA: 0.2}}
      APEI: {area: 3.5e10, past_catch: 9.5e10, krill_density: 75.4, max_recruits: [3.6e12, 0],
        catch_by_season: [1, 0],
        movement: {SOPA: 0.2, SGPA: 0.2}}
      APE: {area: 5.9e10, past_catch: 3e7, krill_density: 75.4, max_recruits: [5.48e12, 0],
        catch_by_season: [1, 0],
        movement: {SOPA: 0.2, SGPA: 0.2}}
      SOPA: {area: 8.09e11, past_catch: 6e9, krill_density: 49, max_recruits: [6.7e12, 0],
        catch_by_season: [1, 0],
        movement: {SGPA: 0.1, SOW: 0.005, SONE: 0.005, SOSE: 0.005, weddell: 0.2}}
      SOW: {area: 1.6e10, past_catch: 2.17e11, krill_density: 300.8, max_recruits: [5.52e12, 0],
        catch_by_season: [1, 0],
        movement: {SOPA: 0.4}}
      SONE: {area: 1e10, past_catch: 1.6e10, krill_density: 300.8, max_recruits: [3.33e12, 0],
        catch_by_season: [1, 0],
        movement: {SOPA: 0.4}}
      SOSE: {area: 1.5e10, past_catch: 2e10, krill_density: 300.8, max_recruits: [5.59e12, 0],
        catch_by_season: [1, 0],
        movement: {SOPA: 0.4}}
      SGPA: {area: 9.2e11, past_catch: 8e9, krill_density: 49, max_recruits: [4.43e12, 0],
        catch_by_season: [0, 1],
        movement: {SGW: 0.03, SGE: 0.02, drake: 0.5}}
      SGW: {area: 4.2e10, past_catch: 3.1e10, krill_density: 78.6, max_recruits: [0, 0],
        catch_by_season: [0, 1],
        movement: {SGPA: 0.4}}
      SGE: {area: 5.4e10, past_catch: 2.09e11, krill_density: 78.6, max_recruits: [3.31e12, 0],
        catch_by_season: [0, 1],
        movement: {SGPA: 0.4}}
    boundary_areas:
      bellingshausen:
        area: 2e12
        movement: {APPA: 0.02, SGPA: 0.05}
        krill: [1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14,
                1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14,
                1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14,
                1.26e14, 1.26e14, 1.06e14, 1.06e14, 8.92e13, 8.92e13, 7.5e13]
      drake:
        area: 8e11
        movement: {SGPA: 0.1, SGW: 0.02, SGE: 0.005}
        krill: [1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14,
                1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14,
                1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14, 1.5e14,
                1.26e14, 1.26e14, 1.06e14, 1.06e14, 8.92e13, 8.92e13, 7.5e13]
      weddell:
        area: 5e11
        movement: {SOPA: 0.2, APE: 0.02}
        krill: [5e13, 5e13, 5e13, 5e13, 5e13, 5e13, 5e13, 5e13, 5e13, 5e13,
                5e13, 5e13, 5e13, 5e13, 5e13, 5e13, 5e13, 5e13, 5e13, 5e13,
                5e13, 5e13, 5e13, 5e13, 5e13, 5e13, 5e13, 5e13, 5e13, 5e13,
                4.2e13, 4.2e13, 3.54e13, 3.54e13, 2.97e13, 2.97e13, 2.5e13]
    predators:
      seals:
        APDPW: {<<: &seal {recruitment_age: 4, mortality: 0.13, recruits_per_adult: [0.4, 0],
            max_consumption: [3.5e6, 2.2e6], half_saturation: 20, juvenile_exponent: 0.1},
          numbers: 410, peak_adults: 8200, peak_recruits: 2460,
          feeding: [{APDPW: 1}, {APPA: 0.4, SOPA: 0.3, bellingshausen: 0.3}]}
        APDPE: {<<: *seal, numbers: 7, peak_adults: 140, peak_recruits: 42,
          feeding: [{APDPE: 1}, {APPA: 0.4, SOPA: 0.3, bellingshausen: 0.3}]}
        APEI: {<<: *seal, numbers: 34, peak_adults: 680, peak_recruits: 204,
          feeding: [{APEI: 1}, {APPA: 0.4, SOPA: 0.3, bellingshausen: 0.3}]}
        SGW: {<<: *seal, numbers: 70000, peak_adults: 1.4e6, peak_recruits: 420000,
          feeding: [{SGW: 1}, {SGPA: 0.6, drake: 0.4}]}
        SGE: {<<: *seal, numbers: 700, peak_adults: 14000, peak_recruits: 4200,
          feeding: [{SGE: 1}, {SGPA: 0.6, drake: 0.4}]}
      penguins:
        APW: {<<: &penguin {recruitment_age: 4, mortality: 0.08, recruits_per_adult: [0.2, 0],
            max_consumption: [5.4e5, 4.3e5], half_saturation: 20, juvenile_exponent: 1},
          numbers: 240000, peak_adults: 240000, peak_recruits: 84000,
          feeding: [{APW: 1}, {APPA: 0.4, SOPA: 0.3, bellingshausen: 0.3}]}
        APDPW: {<<: *penguin, numbers: 71000, peak_adults: 71000, peak_recruits: 24800,
          feeding: [{APDPW: 1}, {APPA: 0.4, SOPA: 0.3, bellingshausen: 0.3}]}
        APDPE: {<<: *penguin, numbers: 1.2e6, peak_adults: 1.2e6, peak_recruits: 420000,
          feeding: [{APDPE: 1}, {APPA: 0.4, SOPA: 0.3, bellingshausen: 0.3}]}
        APBSW: {<<: *penguin, numbers: 1.1e6, peak_adults: 1.1e6, peak_recruits: 385000,
          feeding: [{APBSW: 1}, {APPA: 0.4, SOPA: 0.3, bellingshausen: 0.3}]}
        APBSE: {<<: *penguin, numbers: 260000, peak_adults: 260000, peak_recruits: 91000,
          feeding: [{APBSE: 1}, {APPA: 0.4, SOPA: 0.3, bellingshausen: 0.3}]}
        APEI: {<<: *penguin, numbers: 850000, peak_adults: 850000, peak_recruits: 298000,
          feeding: [{APEI: 1}, {APPA: 0.4, SOPA: 0.3, bellingshausen: 0.3}]}
        APE: {<<: *penguin, numbers: 720000, peak_adults: 720000, peak_recruits: 252000,
          feeding: [{APE: 1}, {APPA: 0.4, SOPA: 0.3, bellingshausen: 0.3}]}
        SOW: {<<: *penguin, numbers: 1800, peak_adults: 1800, peak_recruits: 630,
          feeding: [{SOW: 1}, {SOPA: 0.7, weddell: 0.3}]}
        SONE: {<<: *penguin, numbers: 460000, peak_adults: 460000, peak_recruits: 161000,
          feeding: [{SONE: 1}, {SOPA: 0.7, weddell: 0.3}]}
        SOSE: {<<: *penguin, numbers: 1.6e6, peak_adults: 1.6e6, peak_recruits: 560000,
          feeding: [{SOSE: 1}, {SOPA: 0.7, weddell: 0.3}]}
        SGW: {<<: *penguin, numbers: 6.6e6, peak_adults: 6.6e6, peak_recruits: 2.31e6,
          feeding: [{SGW: 1}, {SGPA: 0.6, drake: 0.4}]}
        SGE: {<<: *penguin, numbers: 560000, peak_adults: 560000, peak_recruits: 196000,
          feeding: [{SGE: 1}, {SGPA: 0.6, drake: 0.4}]}
      whales:
        APPA: {<<: &whale {recruitment_age: 5, mortality: 0.03, recruits_per_adult: [0.1, 0],
            max_consumption: [1.2e8, 0], half_saturation: 15},
          numbers: 3000, peak_adults: 20000, peak_recruits: 1500,
          feeding: [{APPA: 0.7, APW: 0.1, APEI: 0.1, APE: 0.1}, {}]}
        SOPA: {<<: *whale, numbers: 3000, peak_adults: 20000, peak_recruits: 1500,
          feeding: [{SOPA: 0.5, SGPA: 0.5}, {}]}
      fish:
        APPA: {<<: &fish {recruitment_age: 2, mortality: 0.3, recruits_per_adult: [10, 0],
            max_consumption: [2000, 400], half_saturation: 5},
          numbers: 8.4e9, peak_adults: 8.4e9, peak_recruits: 4.62e9,
          max_consumption: [1000, 200], feeding: {APPA: 1}}
        APW: {<<: *fish, numbers: 8.3e8, peak_adults: 8.3e8, peak_recruits: 4.56e8,
          feeding: {APW: 1}}
        APDPW: {<<: *fish, numbers: 3e8, peak_adults: 3e8, peak_recruits: 1.65e8,
          feeding: {APDPW: 1}}
        APDPE: {<<: *fish, numbers: 3.2e8, peak_adults: 3.2e8, peak_recruits: 1.76e8,
          feeding: {APDPE: 1}}
        APBSW: {<<: *fish, numbers: 4.4e8, peak_adults: 4.4e8, peak_recruits: 2.42e8,
          feeding: {APBSW: 1}}
        APBSE: {<<: *fish, numbers: 5.7e8, peak_adults: 5.7e8, peak_recruits: 3.14e8,
          feeding: {APBSE: 1}}
        APEI: {<<: *fish, numbers: 6.8e8, peak_adults: 6.8e8, peak_recruits: 3.74e8,
          feeding: {APEI: 1}}
        APE: {<<: *fish, numbers: 1.6e9, peak_adults: 1.6e9, peak_recruits: 8.8e8,
          feeding: {APE: 1}}
        SOPA: {<<: *fish, numbers: 6.9e10, peak_adults: 6.9e10, peak_recruits: 3.8e10,
          max_consumption: [200, 40], feeding: {SOPA: 1}}
        SOW: {<<: *fish, numbers: 3.2e8, peak_adults: 3.2e8, peak_recruits: 1.76e8,
          feeding: {SOW: 1}}
        SONE: {<<: *fish, numbers: 2e8, peak_adults: 2e8, peak_recruits: 1.1e8,
          feeding: {SONE: 1}}
        SOSE: {<<: *fish, numbers: 3.9e8, peak_adults: 3.9e8, peak_recruits: 2.14e8,
          feeding: {SOSE: 1}}
        SGPA: {<<: *fish, numbers: 2.5e11, peak_adults: 2.5e11, peak_recruits: 1.38e11,
          max_consumption: [100, 20], feeding: {SGPA: 1}}
        SGW: {<<: *fish, numbers: 1.1e9, peak_adults: 1.1e9, peak_recruits: 6.05e8,
          feeding: {SGW: 1}}
        SGE: {<<: *fish, numbers: 1.5e9, peak_adults: 1.5e9, peak_recruits: 8.25e8,
          feeding: {SGE: 1}}

uncertainty:
  process:
    recruitment: {sd: 0.7}
    boundary_krill: {sd: 0.85}
  observation:  # of what the catch is set and divided by
    assessed_total: &assessment {cv: 0.2}
    assessed_stock: *assessment
    assessed_demand: *assessment
    assessed_surplus: *assessment
    past_catch: *assessment

procedures:
  demand: {type: allocation, by: demand, harvest_rate: 0.093, fishing_years: 20}

# Abundance relative to 1970, after the calendar of Hill et al. (2008).
condition:
  start_year: 1970
  relative: true
  pull: 0.05
  parameters:
    model.parameters.predators.seals.*.peak_recruits: {}
    model.parameters.predators.seals.*.peak_adults: {}
    model.parameters.predators.penguins.*.peak_recruits: {}
    model.parameters.predators.penguins.*.juvenile_exponent: {}
    model.parameters.predators.whales.*.peak_recruits: {}
  calendar:
    southern_penguins:
      variable: penguins
      elements: [APW, APDPW, APDPE, APBSW, APBSE, APEI, APE, SOW, SONE, SOSE]
      values: {1977: 1.66, 2007: 0.42}
      ranges: {2007: [0.29, 0.59]}
    south_georgia_penguins:
      variable: penguins
      elements: [SGW, SGE]
      values: {1980: 1, 2007: 0.55}
      ranges: {2007: [0.5, 0.6]}
    peninsula_seals:
      variable: seals
      elements: [APDPW, APDPE, APEI]
      values: {1995: 29.52, 2007: 29.52}
      ranges: {2007: [10.83, 32.92]}
    south_georgia_seals:
      variable: seals
      elements: [SGW, SGE]
      values: {1988: 7.286, 2007: 22.46}
      ranges: {2007: [14.65, 52.01]}
    peninsula_whales:
      {variable: whales, elements: [APPA], values: {2007: 7.54}, ranges: {2007: [6.33, 8.98]}}
    orkney_whales:
      {variable: whales, elements: [SOPA], values: {2007: 7.79}, ranges: {2007: [6.54, 9.28]}}
