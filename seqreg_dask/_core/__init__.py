"""Types, geometry, calendars, limits and errors, which any layer may use."""
