"""Slopes of dates on the years or on covariates, with their intervals."""
