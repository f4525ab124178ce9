"""The global steps: normalise, temper, resample, centre and commit."""
