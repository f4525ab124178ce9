"""The package's one error and one warning."""

import inspect
import traceback
import warnings
from itertools import takewhile
from pathlib import Path


class SeqregError(ValueError):
    """Input that cannot be used. The message is one line: the cause, then the remedy."""


class SeqregWarning(UserWarning):
    """A result that needs a second look."""


def warn(message: str) -> None:
    """Warn, at the line of the caller's own code."""
    package = str(Path(__file__).parent)
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    ours = takewhile(lambda frame: frame.f_code.co_filename.startswith(package), frames)
    warnings.warn(message, SeqregWarning, stacklevel=len(list(ours)) + 1)
