"""What the package raises and warns of."""


class SampletError(ValueError):
    """Input that can't be used. The message is one line: the cause, then the remedy."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than documented. The message says by how much."""
