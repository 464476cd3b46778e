"""Analyses of runs that exist already."""
