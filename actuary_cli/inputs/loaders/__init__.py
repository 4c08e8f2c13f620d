"""From settings and tables to policies, mortalities, curves, products and treaties."""
