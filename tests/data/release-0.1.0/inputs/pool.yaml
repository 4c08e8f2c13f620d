basis: {interest: 3%}
products:
  cover:
    kind: multistate
    model: split-disability
    lump_sums: {i5->i6: 10}
policies:
  - {product: cover, age: 30, term: 35, premium_term: 10, sum_insured: 1, count: 300}
pool: {safety_loading: 2%, solvency_margin: 4%}
