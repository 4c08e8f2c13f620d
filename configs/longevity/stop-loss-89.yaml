# Treaty 6 of the study. It says "from 87", but its figures start with the payment at 89.
# As in stop-loss.yaml, the priority is fixed here, so the premium is not the printed one.
treaties:
  - {kind: stop-loss, priority: 500000, from_age: 89}
