"""From the rows that users give to checked policies."""
