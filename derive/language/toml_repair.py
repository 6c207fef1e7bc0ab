"""Mend what pasting does to TOML, before it is parsed."""

from __future__ import annotations

import re

_STRINGS = re.compile(r"""#[^\n]*|'''.*?'''|'[^'\n]*'|\"\"\"(?:[^\\]|\\.)*?\"\"\"|"(?:[^"\\\n]|\\.)*\"""", re.DOTALL)
# Commands that TOML would take for an escape and the rest of a word, such as \beta for a backspace and "eta".
_MISTAKEN = (
    "t(?:heta|au|imes|an|ext|frac|ilde|o\\b)|n(?:u\\b|u_|eq?\\b|onumber|otag|abla|ewline)|r(?:ho|ight|m\\b|ead)|[bf]"
)


def with_latex_kept(text: str) -> str:
    """Double each backslash that starts a LaTeX command inside double quotes."""

    def mended(string: re.Match[str]) -> str:
        if not string[0].startswith('"'):
            return string[0]
        escape = rf'\\(?!{_MISTAKEN})(?:[ntr"]|u[0-9A-Fa-f]{{4}}|U[0-9A-Fa-f]{{8}}|[ \t]*\n)'
        is_raw = re.search(r"\\[a-zA-Z]", re.sub(rf"\\\\|{escape}", "", string[0]))
        kept = escape if is_raw else rf"\\\\|{escape}"
        return re.sub(rf"({kept})|\\\\?", lambda m: m[1] or m[0] * 2, string[0])

    return _STRINGS.sub(mended, text)


def with_plain_spaces(text: str) -> str:
    """No-break spaces as ordinary ones, outside strings."""
    return re.sub(rf"({_STRINGS.pattern})|[\xa0\u202f]", lambda m: m[1] or " ", text, flags=re.DOTALL)
