"""Distributions of sums over lives, exact or simulated."""
