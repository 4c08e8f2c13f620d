"""Choosing the most to keep on one life in the coming year."""
