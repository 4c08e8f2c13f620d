"""The standard formula of Solvency II: its shocks, its modules and the risk margin."""
