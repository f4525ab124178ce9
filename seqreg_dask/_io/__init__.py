"""Readers: file → series → curves or observations."""

from .read import read_curves, read_observations

__all__ = ["read_curves", "read_observations"]
