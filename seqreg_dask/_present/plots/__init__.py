"""Figures of a posterior. Each function draws on the Axes that it is given."""
