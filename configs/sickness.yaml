# Income protection to age 65, where the probability of recovering falls as a sickness goes on.
# The policies are synthetic.
basis:
  interest: 3%
  mortality: pasem2020-general-2

products:
  income:
    kind: multistate
    model: cmi-sickness
    timing: continuous
    annuities:
      sick: {amount: 1, waiting: 0.25}    # from three months after onset, for as long as the sickness lasts
    best_estimate: {lapses: [8%, 5%], surrender_share: 0}

capital:
  risks:
    level: {sd: 10%}                # of mortality; an illustrative figure

policies:
  - {id: new, product: income, sex: male, age: 45, term: 20, sum_insured: 24000, count: 500}
  - {id: in-force, product: income, sex: male, age: 55, duration: 10, term: 20, sum_insured: 24000, count: 300}
  - {id: waiting, product: income, sex: male, age: 55, duration: 10, term: 20, sum_insured: 24000, count: 6, state: sick, state_duration: 0.1}
  - {id: claiming, product: income, sex: male, age: 55, duration: 10, term: 20, sum_insured: 24000, count: 4, state: sick, state_duration: 1}
