"""Inputs and their distributions."""
