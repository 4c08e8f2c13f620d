# Treaty 4 of the study. It says "from 87", but its figures start with the payment at 89.
treaties:
  - {kind: quota-share, retention: 30%, from_age: 89}
