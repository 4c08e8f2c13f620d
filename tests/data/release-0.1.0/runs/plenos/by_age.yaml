# Dubourdieu's retentions by age at issue. Use with: actuary price CONFIG --treaty THIS_FILE
treaties:
  - kind: surplus
    cover: risk-premium
    applies_to: sum-at-risk
    rates: {flat: 0.007}
    retention:
      by: issue_age
      bands:
        - {amount: 58000}
