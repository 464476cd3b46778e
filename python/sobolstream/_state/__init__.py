"""What an analysis is, and how far it has come."""
