"""Answers from a posterior: weighted, and in the user's own units and labels."""
