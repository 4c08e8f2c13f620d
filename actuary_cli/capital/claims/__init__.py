"""The distribution of each year's total claims, from which the terms that act on a total are valued."""
