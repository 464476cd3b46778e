"""Analyses of existing data, and polynomial expansions."""
