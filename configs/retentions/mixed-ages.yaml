# A synthetic book of 18,640 lives with a few very large ones. Its surplus treaty gives the current retention.
#
#   actuary plenos configs/retentions/mixed-ages.yaml
basis: {mortality: pasem2020-rel-1, interest: 2%}
best_estimate: {mortality: pasem2020-general-2}
products:
  protection: {kind: term, term: 20}
  savings: {kind: endowment, term: 25}
policies:
  - {product: protection, sex: female, age: 33, duration: 2, sum_insured: 90000, count: 4000}
  - {product: protection, sex: male, age: 36, duration: 4, sum_insured: 120000, count: 4500}
  - {product: protection, sex: male, age: 38, duration: 1, sum_insured: 600000, count: 220}
  - {product: protection, sex: female, age: 47, duration: 6, sum_insured: 75000, count: 3000}
  - {product: protection, sex: male, age: 49, duration: 5, sum_insured: 250000, count: 900}
  - {product: protection, sex: male, age: 52, duration: 3, sum_insured: 2500000, count: 20}
  - {product: protection, sex: male, age: 58, duration: 4, sum_insured: 400000, count: 150, rating: 1.5}
  - {product: protection, sex: female, age: 64, duration: 2, sum_insured: 150000, count: 350}
  - {product: savings, sex: female, age: 44, duration: 9, sum_insured: 60000, count: 3000}
  - {product: savings, sex: male, age: 57, duration: 15, sum_insured: 80000, count: 2500}
treaties:
  - {kind: surplus, retention: 100000, cover: risk-premium, applies_to: sum-at-risk}
plenos:
  reinsurance_rate: {table: pasem2020-rel-1, factor: 1.05}
  guarantee_fund: 2000000
