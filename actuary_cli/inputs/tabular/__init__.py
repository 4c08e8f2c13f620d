"""The one reader of tables, whatever their format and dialect."""
