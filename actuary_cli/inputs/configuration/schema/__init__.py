"""The settings that a configuration may hold."""
