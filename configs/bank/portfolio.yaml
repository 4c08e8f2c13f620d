# A bank's life insurer: yearly renewable term and mortgage cover, with riders and second borrowers.
# The policies and all rates but the mortality tables are synthetic. Amounts are in euros.
company: Synthetic Bank Life
currency: EUR
valuation_date: 2026-03-31

basis:                                # premiums and reserves
  mortality: pasem2020-rel-1
  interest: 2%
  expenses: {acquisition: 40, commission: [35%, 20%], premium: 5%, policy: 12, inflation: 2%}

best_estimate:                        # values and capital
  mortality:
    by: Fumador                       # a column of the export
    cases:
      "No": {table: pasem2020-general-2, factor: 85%}
      "Sí": {table: pasem2020-general-2, factor: 160%}
  curve:                              # extrapolated by Smith-Wilson
    spot: [2.1%, 2.2%, 2.3%, 2.4%, 2.5%, 2.55%, 2.65%, 2.7%, 2.8%, 2.85%]
    ufr: 3.3%
    alpha: 0.1

products:                             # named as in the column Modalidad
  TAR:                                # temporal anual renovable
    kind: renewable-term
    expiry_age: 70
    boundary: renewal                 # we may reprice each year; `expiry` would count all later renewals
    claims: immediate
    tariff: {file: synthetic-tariff.csv, unit: per-mille}
    best_estimate: {lapses: [18%, 14%, 12%]}
    riders:
      ipa:                            # invalidez permanente absoluta: it ends the policy
        kind: disability
        sum: {column: Capital IPA}
        expiry_age: 65
        rates: {file: synthetic-disability.csv, unit: per-mille}
        tariff: {file: synthetic-disability.csv, unit: per-mille, factor: 2}
      accidente:                      # paid on top of the death benefit
        kind: accidental-death
        sum: {column: Capital accidente}
        expiry_age: 65
        rates: {flat: 0.1‰}
        tariff: {flat: 0.4‰}
  Hipoteca:                           # for a single premium; with two borrowers it pays on the first death
    kind: decreasing-term
    loan_interest: 3%
    claims: immediate
    best_estimate: {lapses: [4%], surrender_share: 80%}
    riders:
      ipa:
        kind: disability
        sum: 1                        # times the balance of the loan
        expiry_age: 65
        rates: {file: synthetic-disability.csv, unit: per-mille}

# Its Spanish headers, semicolons, decimal commas and dates need no settings.
policies: synthetic-policies.csv

capital:
  simulations: 50000
  risks:                              # illustrative figures: calibrate your own
    level: {sd: 10%, persistence: 25%}
    pandemic: {probability: 1%, excess: 0.15%}
    accidents: {frequency: 0.05, lives: {3: 0.7, 10: 0.25, 40: 0.05}}
