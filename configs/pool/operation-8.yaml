# Operation VIII: a temporary disability annuity, and lump sums on permanent disability and on death.
# From annex 11-1 of the thesis that docs/pool.md cites.
basis: {interest: 3%}
products:
  cover:
    kind: multistate
    model: split-disability
    annuities:
      i1: &temporary {amount: 1, to_age: 65}
      i2: *temporary
      i3: *temporary
      i4: *temporary
      i5: *temporary
    lump_sums:
      i5->i6: 10
      a->m: 10
      i1->m: 10
      i2->m: 10
      i3->m: 10
      i4->m: 10
      i5->m: 10
      i6->m: 10
    # The file continues the death probability of the active, 0.00109986 × 1.0970137^(x − 36), up to 1.
    after: {age: 65, mortality: {file: mortality-from-65.csv}}
policies:
  - {product: cover, age: 30, premium_term: 10, sum_insured: 1, count: 300}
pool: {safety_loading: 2%, solvency_margin: 4%}
