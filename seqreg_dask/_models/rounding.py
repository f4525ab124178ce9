"""How chosen values are rounded."""


def rounded(value: float) -> float:
    """Three figures read well, and hide differences in rounding between machines."""
    return float(f"{value:.3g}")
