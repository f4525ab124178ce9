"""The sizes that the package accepts, well above real use."""

MIN_POINTS = 8
MAX_POINTS = 5_000
MAX_FUNCTIONS = 100_000
MIN_PARTICLES = 16
MAX_PARTICLES = 10_000_000
MAX_MAP_PARTICLES = 100_000
MAX_BASIS = 1_000
MAX_KNOTS = 65
MAX_COVARIATES = 12
MAX_CHANNELS = 32

# Of a file that is read whole, in bytes once unpacked. Gridded files are read in parts.
MAX_TEXT_BYTES = 10**9
MAX_WORKBOOK_BYTES = 5 * 10**8
MAX_ARRAY_BYTES = 2 * 10**9
MAX_PARQUET_CELLS = 10**8
MAX_LINE_BYTES = 10**7
MAX_IRREGULAR_LINES = 2 * 10**6  # which are split one by one
