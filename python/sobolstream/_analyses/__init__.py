"""The streaming analyses."""
