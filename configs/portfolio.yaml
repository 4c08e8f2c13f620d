# A synthetic Spanish life book of 4,000 policies, written by scripts/synthetic.py. Amounts are in euros.
valuation_date: 2026-03-31

basis:                                # premiums and reserves
  mortality:
    by: smoker                        # a column of the policy file
    cases:
      "no": {table: pasem2020-rel-1, factor: 90%}
      "yes": {table: pasem2020-rel-1, factor: 160%}
  interest: 2%
  expenses: {acquisition: 120, commission: [25%, 5%], premium: 5%, policy: 20, inflation: 2%}

best_estimate:                        # values and capital
  mortality:
    by: smoker
    cases:
      "no": {table: pasem2020-general-2, factor: 85%}
      "yes": {table: pasem2020-general-2, factor: 160%}
  curve:                              # synthetic rates, extrapolated by Smith-Wilson
    spot: [2.1%, 2.2%, 2.3%, 2.4%, 2.5%, 2.55%, 2.65%, 2.7%, 2.8%, 2.85%]
    ufr: 3.3%
    alpha: 0.1
  lapses: [10%, 8%, 6%, 5%]
  surrender_share: 90%

products:                             # each policy has its own `frequency`, and most pay monthly
  term: {kind: term, claims: immediate, best_estimate: {surrender_share: 0}}
  mortgage: {kind: decreasing-term, claims: immediate, loan_interest: 3%, premium_term: 1}
  savings: {kind: endowment, claims: immediate}
  whole-life: {kind: whole-life, claims: immediate}
  pension:
    kind: annuity
    basis: {mortality: per2020-ind-1, expenses: {commission: [1%], premium: 1%}}
    best_estimate: {mortality: per2020-ind-2}

policies: synthetic-policies.csv

capital:
  risks:                              # illustrative figures: calibrate your own
    level: {sd: 10%, persistence: 25%}  # a quarter of a year's surprise lasts, and so moves the pensions
    pandemic: {probability: 1%, excess: 0.15%}
