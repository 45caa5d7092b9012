"""What the package raises and warns of."""


class SampletError(ValueError):
    """The error for input that can't be used. Its message is one line: the cause, then the remedy.

    Example:
        >>> try:
        ...     samplet_cli.total_degree(2, -1)
        ... except samplet_cli.SampletError as error:
        ...     print(error)
        degree is -1; use a whole number from 0 to 100
    """


class AccuracyWarning(UserWarning):
    """The warning that a result is less accurate than documented. Its message says by how much.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     _ = samplet_cli.approximate(lambda x: x[:, 0] ** -0.5, 1, tolerance=0.1)
        >>> caught[0].category is samplet_cli.AccuracyWarning
        True
    """
