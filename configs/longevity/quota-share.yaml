# Treaty 1 of the study.
treaties:
  - {kind: quota-share, retention: 30%}
