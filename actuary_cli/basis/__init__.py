"""Mortality, transition models and interest."""
