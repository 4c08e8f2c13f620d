# Operation IX: a temporary disability annuity, a pension, and a lump sum on permanent disability.
# From annex 11-1 of the thesis that docs/pool.md cites.
basis: {interest: 3%}
products:
  cover:
    kind: multistate
    model: split-disability
    annuities:
      a: &pension {amount: 1, from_age: 65}
      i1: &both [{amount: 1, to_age: 65}, *pension]
      i2: *both
      i3: *both
      i4: *both
      i5: *both
      i6: *pension
    lump_sums: {i5->i6: 10}
    # The file continues the death probability of the active, 0.00109986 × 1.0970137^(x − 36), up to 1.
    after: {age: 65, mortality: {file: mortality-from-65.csv}}
policies:
  - {product: cover, age: 30, premium_term: 10, sum_insured: 1, count: 300}
pool: {safety_loading: 2%, solvency_margin: 4%}
