"""Surrogate models: their calls, their results and their numerics."""
