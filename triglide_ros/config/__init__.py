"""Parameter declarations, and the one reader of parameter files."""
