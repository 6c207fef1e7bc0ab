"""Cut text into the items of a list, or the cells of a matrix."""

from __future__ import annotations

import itertools
import re

from derive.errors import InputError
from derive.language.source import Excerpt


def split(excerpt: Excerpt, pattern: str) -> tuple[list[Excerpt], list[str]]:
    """Cut at each match that is outside all brackets: the parts, and what stood between them."""
    depths = list(itertools.accumulate(((c in "([{") - (c in ")]}") for c in excerpt.text), initial=0))
    cuts = [m for m in re.finditer(pattern, excerpt.text, re.IGNORECASE) if depths[m.start()] == 0]
    edges = zip([0, *(m.end() for m in cuts)], [*(m.start() for m in cuts), None])
    return [_part(excerpt, start, end) for start, end in edges], [m[0].strip() for m in cuts]


def _part(excerpt: Excerpt, start: int, end: int | None) -> Excerpt:
    part = excerpt.part(start, end)
    return part if part.text else Excerpt(excerpt.source, "", excerpt.origins[max(start - 1, 0) :][:1])


def unwrapped(excerpt: Excerpt) -> Excerpt | None:
    """The inside, if one pair of brackets encloses it all."""
    depths = list(itertools.accumulate((c in "([{") - (c in ")]}") for c in excerpt.text))
    return (
        _part(excerpt, 1, len(depths) - 1)
        if len(depths) > 1 and all(depths[:-1]) and not depths[-1] and excerpt.text[0] in "([{"
        else None
    )


def with_bracketed_matrices(excerpt: Excerpt) -> Excerpt:
    """LaTeX's matrix environments as lists of rows."""

    def bracketed(match: re.Match[str]) -> str:
        rows = [row for row in re.split(r"\\\\(?:\[\d\w*\])?", match[1]) if row.strip()]
        return "[" + ", ".join(f"[{row.replace('&', ',').strip()}]" for row in rows) + "]"

    return excerpt.rewrite(r"(?s)\\begin\{[pb]?matrix\}(.*?)\\end\{[pb]?matrix\}", bracketed)


def matrix_cells(excerpt: Excerpt) -> list[list[Excerpt]] | None:
    """The cells of [[a, b], [c, d]] or of [a, b; c, d]; None if it is neither."""
    if (inside := unwrapped(excerpt)) is None:
        return None
    by_semicolon, by_comma = split(inside, ";")[0], split(inside.rewrite(r"\] ?\[", "],["), ",")[0]
    rows = (
        [unwrapped(row) or row for row in by_semicolon if row.text]
        if len(by_semicolon) > 1
        else [unwrapped(row) for row in by_comma if row.text]
    )
    if not rows or None in rows or (len(rows) == 1 and not inside.text.startswith("[")):
        return None
    cells = [split(row, ",")[0] for row in rows if row]
    cells = [split(row[0], " +")[0] if len(row) == 1 < len(rows) else row for row in cells]
    for number, row in enumerate(cells, 1):
        if len(row) != len(cells[0]):
            message = f"row {number} has {len(row)} entries, but row 1 has {len(cells[0])}"
            raise InputError(message, "Separate entries with commas, and write decimals with a point.", row[0].span())
    return cells
