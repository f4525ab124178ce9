"""From a series to years, and from years or other functions to curves or observations."""
