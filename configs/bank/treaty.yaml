# Applied in order: the last one protects what the quota share leaves. The terms are synthetic.
treaties:
  - name: quota-share                 # 30% of the renewable term and of its riders
    kind: quota-share
    ceded: 30%
    commission: [55%, 45%]            # of the ceded premium, by policy year
    products: [TAR]
    reinsurers: {Leader: 100%}

  - name: surplus                     # a joint loan counts against both borrowers
    kind: surplus
    retention: 100000
    cover: risk-premium
    rates: {table: pasem2020-general-2, factor: 120%}
    rider_rates:
      ipa: {file: synthetic-disability.csv, unit: per-mille, factor: 120%}
    products: [Hipoteca]
    reinsurers: {Leader: 60%, Follower: 40%}

  - name: excess-per-life             # riders count as claims
    kind: excess-of-loss
    per: life
    priority: 120000
    years: 1
    loading: 35%
    products: [TAR]
