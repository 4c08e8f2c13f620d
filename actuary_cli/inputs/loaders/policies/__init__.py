"""From the rows that users give to checked policies. `rows.read_policies` runs the steps in order."""
