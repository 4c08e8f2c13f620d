# The quotes for the bank's renewal. The reinsurers and all their terms are synthetic.
capital: standard-formula
cost_of_capital: 10%
limits:
  min_solvency_ratio: 200%
  max_loss: {amount: 200000, return_period: 10}

counterparties:
  Alpha Re: {rating: AA-}
  Beta Re: {rating: A}
  Gamma Re: {rating: BBB+}

choices:
  - options:                          # the main cover: one of these three
      - name: alpha                   # its own rates, by smoker
        kind: surplus
        cover: risk-premium
        retention: {try: [50000, 100000]}
        rates:
          by: Fumador
          cases:
            "No": {file: synthetic-quote-non-smokers.csv, unit: per-mille}
            "Sí": {file: synthetic-quote-smokers.csv, unit: per-mille}
        reinsurers: {Alpha Re: 100%}

      - name: beta                    # for three years, and half of its profit comes back
        kind: quota-share
        cover: risk-premium
        ceded: 50%
        rates:
          by: Fumador
          cases:
            "No": {table: pasem2020-general-2, factor: 125%}
            "Sí": {table: pasem2020-general-2, factor: 220%}
        years: 3
        profit_share: {share: 50%, expenses: 10%}
        reinsurers: {Beta Re: 100%}

      - name: gamma                   # one rate for all, from the weakest name
        kind: quota-share
        cover: risk-premium
        ceded: {try: {from: 30%, to: 70%, step: 20%}}
        rates: {table: pasem2020-general-2, factor: 125%}
        reinsurers: {Gamma Re: 100%}

  - optional: true                    # a catastrophe cover on what is kept
    options:
      - name: catastrophe
        kind: excess-of-loss
        per: event
        min_lives: 3
        priority: 150000
        limit: 1000000
        years: 1
        premium: {rate_on_line: 1.2%}
        reinsurers: {Alpha Re: 50%, Beta Re: 50%}
