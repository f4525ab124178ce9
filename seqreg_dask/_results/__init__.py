"""Labelled tables: the statistics, applied to a posterior Dataset."""
