treaties:
  - {kind: surplus, retention: 100000, cover: risk-premium, commission: [50%, 10%]}
