"""Electrocardiograms: WFDB records, their R peaks and their beats."""
