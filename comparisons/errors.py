"""What a user can get wrong, and what a method can refuse."""

from collections.abc import Iterable


class InputError(ValueError):
    """A method, option, file or argument is wrong; the message says how to mend it."""


class Declined(Exception):
    """Raised by a method that cannot express the case. The run records the reason."""


def did_you_mean(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of the choices, however far it is."""
    from difflib import get_close_matches

    nearest = get_close_matches(name.lower(), list(choices), n=1, cutoff=0.0)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""
