"""What can go wrong, as data. This module imports nothing heavy, so the command line can use it freely."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

DEBUG_VARIABLE = "DERIVE_DEBUG"  # when set, a fault of our own is shown with its traceback

_SHOWN_AROUND = 60  # characters of a long line shown on each side of the caret


@dataclass(frozen=True, slots=True)
class Span:
    """A stretch of one line of input. `line` and `column` count from 1."""

    line: int
    column: int
    length: int
    text: str  # the whole line
    file: str | None = None


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """What is the matter, where, and what to try."""

    message: str
    hint: str = ""
    span: Span | None = None

    def __str__(self) -> str:
        lines = [self.message]
        if span := self.span:
            start = max(0, span.column - 1 - _SHOWN_AROUND)
            shown = span.text[start : span.column + 2 * _SHOWN_AROUND]
            offset = span.column - 1 - start
            lines = [
                f"{span.file + ', ' if span.file else ''}line {span.line}, column {span.column}: {self.message}",
                "    " + "".join(c if c.isprintable() else " " for c in shown),
                "    " + " " * offset + "^" * max(1, min(span.length, len(shown) - offset)),
            ]
        return "\n".join(lines + [f"hint: {self.hint}"] * bool(self.hint))


class DeriveError(Exception):
    """The base of every error that derive raises on purpose. `diagnostic` holds the details."""

    def __init__(self, message: str, hint: str = "", span: Span | None = None) -> None:
        super().__init__(message, hint, span)
        self.diagnostic = Diagnostic(message, hint, span)

    def __str__(self) -> str:
        return str(self.diagnostic)


class InputError(DeriveError):
    """The input could not be read, or is over a limit."""


class ToolError(DeriveError):
    """A tool, the disk or derive itself failed."""


def did_you_mean(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    choices = list(choices)
    close = [c for c in choices if c.lower() == word.lower()] or difflib.get_close_matches(word, choices, 1)
    return f"Did you mean {close[0]}?" if close else otherwise
