"""Analyses across the functions: principal components, clusters and change points."""
