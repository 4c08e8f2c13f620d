"""Treaties, programmes, retentions, groups and pools."""
