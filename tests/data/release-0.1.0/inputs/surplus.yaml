treaties:
  - {kind: surplus, retention: 500}
