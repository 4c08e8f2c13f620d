"""The YAML files: their text, their merging and their schema."""
