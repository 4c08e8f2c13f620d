# 2,000 synthetic pensions in payment, on a table and a trend fitted to a synthetic population.
# The fit must be run first, to write results/trend. README.md beside this file has the commands.
valuation_date: 2025-12-31
basis:
  mortality: {file: results/trend/table.csv}
  interest: 2%
best_estimate:
  curve: 2.5%
policies: synthetic-annuitants.csv
capital:
  measures: [one-year, run-off]
  simulations: 20000
  risks:
    trend: {model: results/trend/model.json}
