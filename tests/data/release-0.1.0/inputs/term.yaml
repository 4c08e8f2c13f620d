basis:
  mortality: pasem2010
  interest: 2.5%                      # their text says 2%, but their premiums are computed at 2.5%
best_estimate:
  curve: [1.475%, 2.051%, 2.458%, 2.771%, 3.022%, 3.235%]
policies:
  - {product: term, sex: male, age: 35, term: 5, sum_insured: 1000, count: 6000}
capital:
  simulations: 200000                 # as many as theirs
