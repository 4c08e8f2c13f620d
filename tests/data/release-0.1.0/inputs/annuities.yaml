valuation_date: 2018-12-31            # so that men of 50 belong to the generation of 1969
basis: {mortality: permf2000p, interest: 2%}
products:
  pension: {kind: annuity, deferral: 17}    # in arrears: the first payment is at 68
policies:
  - {id: type-1, product: pension, sex: male, age: 50, sum_insured: 8000, count: 50}
  - {id: type-2, product: pension, sex: male, age: 50, sum_insured: 10000, count: 45}
  - {id: type-3, product: pension, sex: male, age: 50, sum_insured: 12000, count: 25}
