"""Graduation: from the crude rates of an experience to a smooth table, and the tests of its fit."""
