"""Graduation, goodness of fit and mortality trends."""
