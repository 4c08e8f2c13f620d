# Tables 6 to 8 of Pons and Sarrasí, which vary the number of lives, their age and the priority.
treaties:
  - {kind: stop-loss, priority: 5000}
