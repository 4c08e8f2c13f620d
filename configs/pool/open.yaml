# A synthetic staff fund with three covers, which takes in two later cohorts.
basis: {mortality: {table: pasem2020-general-2, male_share: 60%}, interest: 2%}
products:
  disability:
    kind: multistate
    model: g82
    annuities: {disabled: 1}
policies:
  - {id: young, product: disability, age: 30, term: 35, sum_insured: 18000, count: 60}
  - {id: older, product: disability, age: 48, duration: 8, term: 25, sum_insured: 24000, count: 25}
  - {id: death, product: term, age: 40, duration: 5, term: 30, sum_insured: 120000, count: 40}
  - {id: savers, product: endowment, age: 45, duration: 10, term: 30, sum_insured: 50000, count: 20}
pool:
  safety_loading: 5%
  solvency_margin: 4%
  reinsurer_loading: 20%
  simulations: 40000
  entry_rule: proportional
  entrants:
    - year: 1
      policies: [{product: disability, age: 28, term: 37, sum_insured: 18000, count: 30}]
    - year: 3
      policies:
        - {product: disability, age: 32, term: 33, sum_insured: 20000, count: 40}
        - {product: term, age: 35, term: 30, sum_insured: 150000, count: 15}
  ruin_cover: {reserve: 250000, years: 15, loan_interest: 5%}
