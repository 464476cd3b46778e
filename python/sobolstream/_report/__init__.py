"""Labelled arrays, and their tables and plots. Nothing here knows an analysis."""
