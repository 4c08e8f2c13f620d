"""One module per command, wiring the layers below into result tables."""
