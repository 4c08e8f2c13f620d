treaties:
  - name: surplus
    kind: surplus
    retention: 100000
    lines: 20
    cover: risk-premium
    rates: {table: pasem2020-general-2, factor: 1.2}
    products: [term, mortgage, savings, whole-life]

  - name: stop-loss
    kind: stop-loss
    priority: {expected_claims: 150%}
    limit: 300000
    years: 1
    loading: 40%
    products: [term, mortgage, savings, whole-life]
