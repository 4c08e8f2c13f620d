# Treaty 2 of the study.
treaties:
  - {kind: surplus, retention: 3500}
