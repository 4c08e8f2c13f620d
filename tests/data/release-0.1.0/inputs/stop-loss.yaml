treaties:
  - {kind: stop-loss, priority: 500000}
