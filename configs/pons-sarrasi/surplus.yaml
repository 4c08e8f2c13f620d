# Table 4 of Pons and Sarrasí. Table 5 retains 800.
treaties:
  - {kind: surplus, retention: 500}
