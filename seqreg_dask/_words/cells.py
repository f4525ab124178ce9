"""Why a cell of a map, or one of its events, has no date."""

from .._stats.reasons import Status

REASONS = {
    Status.NO_DATA: "no data",
    Status.CONSTANT: "a value that never changes",
    Status.TOO_FEW_YEARS: "fewer than 5 years that can be used",
    Status.NO_SEASON: "no season that is clear enough to date",
    Status.TWO_SEASONS: "two seasons a year",
    Status.OUTSIDE_THE_BOX: "a place outside the box",
    Status.FIT_FAILED: "values that the model could not fit",
    Status.ON_A_FLAT_STRETCH: "it falls in a long stretch where the values hardly change",
    Status.NEVER_REACHED: "no year has it",
    Status.ONE_SEASON: "there is one season a year",
    Status.TOO_FEW_OFF_A_BOUND: "too few values off a bound",
    Status.NOISE_COLLAPSED: "a fit whose noise has collapsed",
}
