"""The package's one error and one warning."""


class SeqregError(ValueError):
    """Input that cannot be used. The message is one line: the cause, then the remedy."""


class SeqregWarning(UserWarning):
    """A result that needs a second look."""
