valuation_date: 2025-12-31

basis:                                # premiums and reserves
  mortality: pasem2020-rel-1
  interest: 2%
  expenses: {initial: 0.2%, premium: 10%, policy: 20, inflation: 2%}

best_estimate:                        # values and capital
  mortality: pasem2020-general-2
  curve:                              # synthetic rates, extrapolated by Smith-Wilson
    spot: [2.1%, 2.2%, 2.3%, 2.4%, 2.5%, 2.55%, 2.65%, 2.7%, 2.8%, 2.85%]
    ufr: 3.3%
    alpha: 0.1
  lapses: [10%, 8%, 6%, 5%]
  surrender_share: 90%

products:
  term: {kind: term, best_estimate: {surrender_share: 0}}
  mortgage: {kind: decreasing-term, loan_interest: 3%, premium_term: 1}
  savings: {kind: endowment}
  whole-life: {kind: whole-life}
  pension:
    kind: annuity
    basis: {mortality: per2020-ind-1}
    best_estimate: {mortality: per2020-ind-2}

policies: synthetic-policies.csv

capital:
  risks:                              # illustrative figures: calibrate your own
    level: {sd: 10%}
    pandemic: {probability: 1%, excess: 0.15%}
