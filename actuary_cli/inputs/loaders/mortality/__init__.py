"""Mortality tables from their files."""
