# Long-term care for life, with two levels of dependency. The rates are synthetic.
basis:
  interest: 2%
  mortality: pasem2020-general-2
  expenses: {premium: 8%}

models:
  care:
    states: [independent, moderate, severe, dead]
    intensities:
      independent->moderate: {law: makeham, a: 0.0004, b: 2.5e-6, c: 1.12}
      independent->severe: {law: makeham, a: 0.0001, b: 4.0e-7, c: 1.13}
      moderate->independent: 0.05
      moderate->severe: 0.15
      independent->dead: {table: basis, factor: 0.9}
      moderate->dead: {table: basis, factor: 2}
      severe->dead: {law: makeham, a: 0.18, b: 2.0e-5, c: 1.11}

products:
  care:
    kind: multistate
    model: care
    frequency: 12
    annuities:                      # the sum insured is the yearly benefit in severe dependency
      moderate: {amount: 0.5, growth: 1%}
      severe: {amount: 1, growth: 1%}
    lump_sums:                      # a grant to adapt the home
      independent->severe: 0.25
      moderate->severe: 0.25
    best_estimate: {surrender_share: 0}

capital:
  risks:
    level: {sd: 10%}                # of mortality; an illustrative figure

policies:
  - {id: new-women, product: care, sex: female, age: 55, premium_term: 20, sum_insured: 18000, count: 400}
  - {id: new-men, product: care, sex: male, age: 55, premium_term: 20, sum_insured: 18000, count: 350}
  - {id: paid-up, product: care, sex: female, age: 78, duration: 22, premium_term: 20, sum_insured: 12000, count: 120}
  - {id: in-care, product: care, sex: female, age: 84, duration: 24, premium_term: 15, sum_insured: 12000, count: 9, state: severe}
