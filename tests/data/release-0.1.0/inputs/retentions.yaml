basis:
  mortality: {flat: 4‰}
  interest: 0
products:
  one-year: {kind: term, term: 1}
policies:
  - {product: one-year, age: 40, count: 500, sum_insured: 5000}
  - {product: one-year, age: 40, count: 2000, sum_insured: 10000}
  - {product: one-year, age: 40, count: 2500, sum_insured: 20000}
  - {product: one-year, age: 40, count: 500, sum_insured: 40000}
  - {product: one-year, age: 40, count: 300, sum_insured: 80000}
  - {product: one-year, age: 40, count: 200, sum_insured: 120000}
plenos:
  reinsurance_rate: {flat: 7‰}
  retentions: [0, 10000, 20000, 30000, 50000, 100000, 120000]
  current: 50000
