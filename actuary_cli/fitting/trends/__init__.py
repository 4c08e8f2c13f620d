"""Mortality trends: fitting age, period and cohort effects, and projecting them."""
