"""Bases and regressions: arrays in, arrays out."""
