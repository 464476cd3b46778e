"""Running a model: one scheduler, and a backend for each place to run."""
