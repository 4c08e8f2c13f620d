"""Capital measures, systematic risks and the standard formula."""
