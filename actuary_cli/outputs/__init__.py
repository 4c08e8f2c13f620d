"""Results, and their forms on disk and on screen."""
