"""Simulating a book to extinction."""
