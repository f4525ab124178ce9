"""The sizes that the package accepts, well above real use."""

MIN_POINTS = 8
MAX_POINTS = 5_000
MAX_FUNCTIONS = 100_000
MIN_PARTICLES = 16
MAX_PARTICLES = 10_000_000
MAX_BASIS = 200
MAX_KNOTS = 65
