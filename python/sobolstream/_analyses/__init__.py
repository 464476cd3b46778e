"""One file for each analysis: its call, its result and its wording."""
