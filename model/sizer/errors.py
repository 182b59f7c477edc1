"""The errors sizer raises on purpose. Their text is written for the user."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches


class SizerError(Exception):
    """Base of every deliberate error. Its text is written for the user.

    Attributes
    ----------
    exit_code : int
        What the command line exits with: 2 for bad input, and otherwise 1.

    Examples
    --------
    >>> try:
    ...     sizer.open_result("nowhere")
    ... except sizer.SizerError as error:
    ...     print(error.exit_code)
    2
    """

    exit_code = 1


class InputError(SizerError):
    """A file, key or argument has to change before the job can run.

    Attributes
    ----------
    choices : list of dict
        Where a data file can be read in several ways: for each, the keys of a series that pick it,
        or the `period` of the site.

    Examples
    --------
    >>> try:
    ...     sizer.load_site("site.yaml", {"grid.exprot_mw": 8})
    ... except sizer.InputError as error:
    ...     print(error)
    site.yaml: grid.exprot_mw: ... Did you mean 'export_mw'?
    """

    exit_code = 2

    def __init__(self, *message: object, choices: Iterable[Mapping[str, object]] = ()) -> None:
        super().__init__(*message)
        self.choices = [dict(keys) for keys in choices]


class SolveError(SizerError):
    """No trustworthy optimum was found, so there is no result.

    Examples
    --------
    >>> try:
    ...     sizer.optimise("site.yaml", time_limit_s=1e-9)
    ... except sizer.SolveError as error:
    ...     print(error)
    The time limit of 1e-09 s ran out before an optimum was found, ...
    """


class NoOptimumError(SolveError, InputError):
    """The site as written is infeasible or unbounded."""


class TimeLimitError(SolveError):
    """The time limit ran out first."""


def suggest(word: str, known: Iterable[str], most: int = 30) -> str:
    """A hint for a word that is not among `known`: the nearest one, or else the list."""
    names = list(known)
    by_lower_case = {name.lower(): name for name in names}
    nearest = get_close_matches(word.lower(), by_lower_case)
    # Swapped letters are the likeliest slip, and difflib rates a dropped one as nearer.
    nearest.sort(key=lambda name: sorted(name) != sorted(word.lower()))
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(names[:most])}{', ...' if len(names) > most else ''}."


def excerpt(value: object, most: int = 60) -> str:
    """A user's value, quoted and short enough for a one-line message."""
    text = repr(value)
    return text if len(text) <= most else text[: most - 3] + "..."
