"""Random models with exact indices, and every method that reports an interval, scored on them.

Nothing here computes its truth with sobolstream. ``benchmarks/validate.py`` is the command.
"""
