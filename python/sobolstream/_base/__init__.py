"""Checks of arguments, and ways of telling a user that something is off."""
