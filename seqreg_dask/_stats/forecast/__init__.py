"""The rest of a year that is under way."""
