"""What the package raises and how it warns."""


class InputError(ValueError):
    """The input cannot be analysed. The message names the cause and the way out.

    Examples
    --------
    >>> try:
    ...     mp.Data.from_individual("study.csv", exposure="bmi", outcome="sbp")
    ... except mp.InputError as error:
    ...     print(error)
    """


class ResultWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it. The result keeps the text.

    Examples
    --------
    >>> warnings.simplefilter("error", mp.ResultWarning)  # stop on any doubtful result
    """
