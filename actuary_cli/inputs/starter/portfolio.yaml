# yaml-language-server: $schema=actuary.schema.json
#
# A small synthetic book. From this folder:
#   actuary check portfolio.yaml -t treaty.yaml          what was understood
#   actuary price portfolio.yaml -t treaty.yaml          premiums and reserves
#   actuary simulate-scr portfolio.yaml -t treaty.yaml   capital, gross and net

valuation_date: 2025-12-31

# For premiums and reserves. Rates are fractions, or carry a unit: 2%, 4‰.
basis:
  mortality: pasem2020-rel-1 # see `actuary tables`; or {file: my-table.csv}
  interest: 2%
  expenses: {initial: 0.1%, premium: 10%, policy: 20, inflation: 2%}

# For best estimates and capital. Whatever is left out comes from `basis`.
best_estimate:
  mortality: pasem2020-general-2
  curve: 2.5% # or a list of spot rates, or {file: EIOPA.xlsx, country: Euro}
  lapses: [8%, 5%] # by policy year; the last one repeats
  surrender_share: 90% # of the reserve

# A policy names one of these products, or just a kind: term, whole-life,
# endowment, pure-endowment, fixed-term.
products:
  term:
    kind: term
    best_estimate: {surrender_share: 0}
  mortgage:
    kind: decreasing-term
    loan_interest: 3%
    best_estimate: {surrender_share: 0}
  pension:
    kind: annuity
    basis: {mortality: per2020-ind-1} # annuitants need tables of their own
    best_estimate: {mortality: per2020-ind-2}

# CSV, Excel or Parquet, in English or Spanish. If a header is not recognised:
#   policies: {file: export.xlsx, sheet: In force, columns: {sum_insured: SA}}
policies: policies.csv

capital:
  measures: [one-year] # also run-off and pons-sarrasi
  confidence: 99.5%
  risks: # on top of random deaths; these figures are only illustrative
    level: {sd: 5%}
    pandemic: {probability: 2%, excess: 1‰}
