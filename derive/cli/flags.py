"""The options that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from derive.errors import InputError
from derive.language.spec import NOTATION
from derive.options import DETAILS, FORMATS, Layout, Target, chosen, format_of

_SHEET, _FILE, _NOTATION = "The sheet", "The file", "Notation"

Out = Annotated[
    Path | None,
    Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write a .pdf, .tex, .html, .md, .json or .txt file.",
        rich_help_panel=_FILE,
    ),
]
Format = Annotated[
    str | None, Option("--format", metavar="NAME", help="text, json, tex, pdf, html or md.", rich_help_panel=_FILE)
]
Engine = Annotated[
    str, Option(metavar="NAME", help="How a PDF is made: auto, latex or builtin.", rich_help_panel=_FILE)
]
Paper = Annotated[str, Option(metavar="SIZE", help="a4 or letter.", rich_help_panel=_FILE)]
Templates = Annotated[Path | None, Option(metavar="DIR", help="Your own templates and wording.", rich_help_panel=_FILE)]
Fragment = Annotated[bool, Option("--fragment", help="LaTeX to \\input into your notes.", rich_help_panel=_FILE)]
Watch = Annotated[bool, Option("--watch", help="Build again whenever a source is saved.", rich_help_panel=_FILE)]
Detail = Annotated[str, Option(metavar="LEVEL", help="brief, standard or full.", rich_help_panel=_SHEET)]
Figures = Annotated[bool, Option("--figures/--no-figures", help="Draw figures.", rich_help_panel=_SHEET)]
Title = Annotated[str, Option(metavar="TEXT", help="The title.", show_default=False, rich_help_panel=_SHEET)]
Course = Annotated[
    str, Option(metavar="TEXT", help="The course, under the title.", show_default=False, rich_help_panel=_SHEET)
]
Date = Annotated[
    str, Option(metavar="TEXT", help="The date, under the title.", show_default=False, rich_help_panel=_SHEET)
]
Notation = Annotated[
    list[str] | None,
    Option(
        metavar="WORDS",
        help="Any of: star or hat; J, A or M; jacobian or community; round or square.",
        rich_help_panel=_SHEET,
    ),
]
Settings = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="Give a parameter a value.")]
Timeout = Annotated[float, Option(metavar="SECONDS", help="Stop after this long, and show what is established.")]


def layout(
    detail: str, figures: bool, notation: list[str] | None, title: str, course: str, date: str, vary: str = ""
) -> Layout:
    keys = {choice: key for key, choices in NOTATION.items() for choice in choices}
    words = (word.rpartition("=")[2] for text in notation or () for word in text.replace(",", " ").split())
    picked = [chosen(word, tuple(keys), "the notation") for word in words]
    return Layout(
        chosen(detail, DETAILS, "the detail"), figures, vary, {keys[word]: word for word in picked}, title, course, date
    )


def target(
    out: Path | None,
    format_name: str | None,
    engine: str,
    paper: str,
    templates: Path | None,
    fragment: bool = False,
    formats: tuple[str, ...] = FORMATS,
) -> Target:
    kind = format_of(format_name or ("tex" if fragment and out is None else None), out, formats)
    if fragment and kind not in ("tex", "html"):
        raise InputError("--fragment makes LaTeX or HTML only", "End the output's name in .tex.")
    if kind == "pdf" and out is None:
        raise InputError("a PDF needs a file to go into", "Add -o sheet.pdf.")
    return Target.checked(kind, engine, paper, templates, fragment, out.stem if out else None)
