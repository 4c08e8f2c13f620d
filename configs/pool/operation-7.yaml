# Operation VII: an annuity during temporary disability, and a lump sum if it becomes permanent.
# From annex 11-1 of the thesis that docs/pool.md cites.
basis: {interest: 3%}
products:
  cover:
    kind: multistate
    model: split-disability
    annuities: {i1: 1, i2: 1, i3: 1, i4: 1, i5: 1}
    lump_sums: {i5->i6: 10}
policies:
  - {product: cover, age: 30, term: 35, premium_term: 10, sum_insured: 1, count: 300}
pool: {safety_loading: 2%, solvency_margin: 4%}
