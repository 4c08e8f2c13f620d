"""Multi-state models: the states, and the rates at which lives move between them."""
