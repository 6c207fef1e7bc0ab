"""A document as PDF: by the installed TeX through PyLaTeX, or by the Typst compiler that comes with derive."""

from __future__ import annotations

import contextlib
import io
import re
import shutil
import subprocess
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from derive.errors import Diagnostic, ToolError
from derive.report.document import Code, Document, texts_of
from derive.report.markup import beyond_latex, printable
from derive.report.render import Rendered, render

COMPILER = "pdflatex"
_USE_BUILTIN = "Use --engine builtin, which needs no TeX."
_BUILT_IN_FONTS_HAVE = re.compile("[ -~\xa0-\u017f\u0391-\u03c9\u0410-\u044f–—‘’“”…]")


def words_of(document: Document) -> str:
    leaves = (leaf for block in document.blocks for text in texts_of(block) for leaf in text.leaves())
    return printable(
        "".join(leaf if isinstance(leaf, str) else leaf.text for leaf in leaves if isinstance(leaf, str | Code))
    )


def latex_font_warnings(document: Document) -> list[Diagnostic]:
    if lacking := beyond_latex(words_of(document)):
        return [Diagnostic(f"pdfLaTeX's fonts lack {' '.join(sorted(lacking))}, shown there as ?", _USE_BUILTIN)]
    return []


def make_pdf(document: Document, engine: str, templates: Path | None, paper: str) -> tuple[bytes, list[Diagnostic]]:
    """`engine` is "auto", "latex" or "builtin"."""
    warnings = []
    is_installed = shutil.which(COMPILER) is not None
    if engine == "latex" and not is_installed:
        raise ToolError(f"{COMPILER} is not installed", _USE_BUILTIN)
    if engine == "latex" or (engine == "auto" and is_installed and not latex_font_warnings(document)):
        try:
            return by_latex(render(document, "latex", templates, paper))[0], latex_font_warnings(document)
        except ToolError as error:
            if engine == "latex":
                raise
            warnings.append(Diagnostic(f"{error.diagnostic.message}; the built-in engine made the PDF instead"))
    unusual = {c for c in words_of(document) if not _BUILT_IN_FONTS_HAVE.match(c)}
    if lacking := _beyond_fallback_font(unusual):
        message = f"the built-in fonts lack {' '.join(sorted(lacking))}, which may not show"
        warnings.append(Diagnostic(message, "Look at the PDF, or make HTML instead."))
    return by_typst(render(document, "typst", templates, paper), bool(unusual), bool(lacking)), warnings


@contextlib.contextmanager
def _folder_with(pictures: dict[str, bytes]) -> Any:
    try:
        with tempfile.TemporaryDirectory(prefix="derive-") as name:
            for file, data in pictures.items():
                Path(name, file).write_bytes(data)
            yield Path(name)
    except OSError as error:
        raise ToolError(
            f"cannot work in the temporary folder: {error.strerror}", "Check that the disk has room."
        ) from None


def by_latex(source: Rendered) -> tuple[bytes, str]:
    """The PDF and TeX's log."""
    from pylatex import Document as LatexDocument
    from pylatex.errors import CompilerError

    class Finished(LatexDocument):  # type: ignore[misc]
        def dumps(self) -> str:
            return source.text

    # PyLaTeX prints the whole log when TeX fails.
    with _folder_with(source.pictures) as folder, contextlib.redirect_stdout(io.StringIO()):
        stem, options = folder / "sheet", ["-no-shell-escape", "-halt-on-error"]
        try:
            Finished().generate_pdf(str(stem), clean=False, clean_tex=False, compiler=COMPILER, compiler_args=options)
            return stem.with_suffix(".pdf").read_bytes(), stem.with_suffix(".log").read_text(errors="replace")
        except (subprocess.CalledProcessError, CompilerError, OSError, UnicodeDecodeError) as error:
            log = getattr(error, "output", None) or getattr(error, "object", b"")
            reason = re.search(r"(?m)^! (.*)", log.decode(errors="replace"))
            raise ToolError(
                f"{COMPILER} failed ({reason[1].strip() if reason else 'it made no PDF'})", _USE_BUILTIN
            ) from None


def _fallback_fonts() -> Path:
    """DejaVu, which comes with Matplotlib and covers many scripts."""
    found = find_spec("matplotlib")
    assert found and found.origin
    return Path(found.origin).parent / "mpl-data" / "fonts" / "ttf"


def _beyond_fallback_font(characters: set[str]) -> set[str]:
    if not characters:
        return set()
    from matplotlib.ft2font import FT2Font

    font = FT2Font(str(_fallback_fonts() / "DejaVuSans.ttf"))
    return {c for c in characters if not font.get_char_index(ord(c))}


@cache
def _fonts(with_fallback: bool, with_system: bool) -> Any:
    import typst

    return typst.Fonts(include_system_fonts=with_system, font_paths=[str(_fallback_fonts())] * with_fallback)


def by_typst(source: Rendered, with_fallback: bool = False, with_system: bool = False) -> bytes:
    import typst

    with _folder_with(source.pictures | {"sheet.typ": source.text.encode()}) as folder:
        try:
            return bytes(
                typst.compile(
                    str(folder / "sheet.typ"), root=str(folder), font_paths=_fonts(with_fallback, with_system)
                )
            )
        except RuntimeError as error:
            hint = "If you changed the Typst template, check it. Otherwise try --engine latex, and please report this."
            raise ToolError(f"the built-in PDF engine failed ({str(error).strip()[:200]})", hint) from None
