"""Readers: file → series → curves."""

from .read import read_curves

__all__ = ["read_curves"]
