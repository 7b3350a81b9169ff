"""The failures that users are told about, and the wording they share."""

import difflib
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager


class InputError(Exception):
    """Bad input, as one message for each mistake. The command exits with 2."""

    def __init__(self, *messages: str) -> None:
        super().__init__(*dict.fromkeys(messages))

    def __str__(self) -> str:
        return "\n".join(self.args)


class RunError(Exception):
    """A run that could not be completed. The command exits with 1."""


class InputWarning(UserWarning):
    """Input that can be used, but perhaps not in the way its author meant."""


@contextmanager
def collecting(limit: int = 1000) -> Iterator[Callable[[], AbstractContextManager[None]]]:
    """Gives `attempt`. The input errors of all `with attempt():` blocks are raised at the end."""
    messages: list[str] = []

    @contextmanager
    def attempt() -> Iterator[None]:
        try:
            yield
        except InputError as error:
            messages.extend(message for message in error.args if message not in messages)
            if len(messages) >= limit:
                raise InputError(*messages) from None

    yield attempt
    if messages:
        raise InputError(*messages)


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not one of `known`, and offer the nearest or else all of them."""
    names = list(known)
    if match := nearest(name, names):
        return f"unknown {what} '{name}'; did you mean '{match}'?"
    choices = f"choose from {', '.join(names)}" if names else "there are none"
    return f"unknown {what} '{name}'; {choices}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def harmless(text: str) -> str:
    """Control characters in a user's text are spelt out, so that they cannot drive the terminal."""
    awkward = "[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]"
    return re.sub(awkward, lambda match: ascii(match[0])[1:-1], text)
