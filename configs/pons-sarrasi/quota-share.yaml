# Table 2 of Pons and Sarrasí. Table 3 retains 0.5.
treaties:
  - {kind: quota-share, retention: 0.7}
