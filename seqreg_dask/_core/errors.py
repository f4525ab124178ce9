"""The package's one error and one warning."""

import inspect
import traceback
import warnings
from itertools import takewhile
from pathlib import Path


class SeqregError(ValueError):
    """Input that cannot be used. The message is one line: the cause, then the remedy.

    Examples
    --------
    >>> try:
    ...     sr.register(years, particles=3)
    ... except sr.SeqregError as error:
    ...     print(error)
    particles is 3; give a whole number from 16 to 10,000,000
    """


class SeqregWarning(UserWarning):
    """A result that needs a second look.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     few = sr.register(years[:3], particles=200)
    >>> sr.SeqregWarning in [warning.category for warning in caught]
    True
    """


def warn(message: str) -> None:
    """Warn, at the line of the caller's own code."""
    package = str(Path(__file__).parents[1])
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    ours = takewhile(lambda frame: frame.f_code.co_filename.startswith(package), frames)
    warnings.warn(message, SeqregWarning, stacklevel=len(list(ours)) + 1)
