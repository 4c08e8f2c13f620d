"""The studies of capital: `simulate-scr` and `sensitivity`."""
