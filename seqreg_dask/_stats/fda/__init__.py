"""Analyses across the functions: components, clusters, change points and groups."""
