# yaml-language-server: $schema=actuary.schema.json
#
# Treaties apply in this order, each to what the ones before it left.
treaties:
  # We keep up to 150,000 on any one life, and cede up to ten times as much.
  - name: first-surplus
    kind: surplus
    retention: 150000
    lines: 10
    commission: [30%] # of the ceded premium, by policy year
    products: [term, mortgage, endowment, whole-life]

  # The reinsurer pays the coming year's retained death claims from 450,000 to
  # 750,000, for the expected recoveries plus 50%.
  - name: annual-stop-loss
    kind: stop-loss
    priority: 450000
    limit: 300000
    years: 1
    loading: 50%
    products: [term, mortgage, endowment, whole-life]

  # Another kind: we would keep 70% of every premium and benefit.
  # - {kind: quota-share, retention: 70%}
