"""The one exception that a user's mistake raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the row or key, and the remedy."""


@contextmanager
def blaming(source: str) -> Iterator[None]:
    """Put the file or model that is at fault before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def suggest(word: object, choices: Iterable[object]) -> str:
    """A sentence offering the nearest valid word, or else the valid words."""
    valid = [str(choice) for choice in choices]
    near = get_close_matches(str(word), valid, n=1)
    if near:
        return f"Did you mean '{near[0]}'?"
    if not valid:
        return "None is defined."
    return f"Use one of: {', '.join(valid[:25])}{', ...' if len(valid) > 25 else ''}."
