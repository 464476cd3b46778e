"""Models that are programs: their decks, their folders, their processes and their outputs."""
