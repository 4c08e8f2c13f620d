# A pension mutual: pensions in payment and deferred ones, with reversions and guarantees.
# The members and all rates but the mortality tables are synthetic. Amounts are in euros.
valuation_date: 2026-03-31

basis:                                # contributions and reserves
  mortality: per2020-col-1
  interest: 2%
  expenses: {premium: 2%, policy: 30, inflation: 2%}

best_estimate:                        # values and capital
  mortality: per2020-col-2
  curve:                              # extrapolated by Smith-Wilson
    spot: [2.1%, 2.2%, 2.3%, 2.4%, 2.5%, 2.55%, 2.65%, 2.7%, 2.8%, 2.85%]
    ufr: 3.3%
    alpha: 0.1

# They are named as in the column Modalidad. "Pensión mensual" is today's pension, or the first one if it is
# deferred, and growth goes on from it. Each row has its own spouse, reversion and guarantee.
products:
  Jubilación: {kind: annuity, frequency: 12, growth: 2%}
  Viudedad: {kind: annuity, frequency: 12, growth: 2%}
  Diferida:                           # members contribute monthly until they retire, and may leave until then
    kind: annuity
    frequency: 12
    growth: 2%
    best_estimate: {lapses: [3%, 2%], surrender_share: 95%}

# Its Spanish headers, semicolons, decimal commas and dates need no settings.
policies: synthetic-policies.csv

capital:
  simulations: 50000
  risks:                              # illustrative figures: calibrate your own
    level: {sd: 8%, persistence: 50%} # the part of a year's surprise that lasts is what moves the pensions
