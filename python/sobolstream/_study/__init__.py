"""Studies that last, and the batches that they give out."""
