# Treaty 5 of the study. It says "from 87", but its figures start with the payment at 89.
treaties:
  - {kind: surplus, retention: 3500, from_age: 89}
