"""Multi-state models: the states, and the rates of the transitions between them."""
