"""Products as yearly cash flows, with their premiums and reserves."""
