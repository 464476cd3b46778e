"""Running a model on the pipeline."""
