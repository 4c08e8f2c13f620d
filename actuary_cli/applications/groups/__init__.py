"""A surplus treaty run by size groups, with one ceded share for each group (Fenoll's system)."""
