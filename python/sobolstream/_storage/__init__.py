"""The files of studies and results. Nothing here knows of scheduling."""
