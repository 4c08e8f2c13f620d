"""Configurations and data files, turned into the objects that the mathematics takes."""
