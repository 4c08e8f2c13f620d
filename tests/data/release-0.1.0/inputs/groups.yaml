treaties:
  - name: fire-surplus
    kind: surplus
    lines: 20
    retention:
      by: premium_rate
      bands:
        - {up_to: 0.25‰, amount: 200000}
        - {up_to: 1‰, amount: 100000}
        - {up_to: 2‰, amount: 75000}
        - {up_to: 3‰, amount: 50000}
        - {up_to: 4‰, amount: 40000}
        - {up_to: 5‰, amount: 35000}
        - {up_to: 6‰, amount: 30000}
        - {amount: 25000}
    groups: {count: 10, tolerance: 10%}
    commission: [30%]
    reinsurers: {Leader: 50%, Second: 30%, Third: 20%}
