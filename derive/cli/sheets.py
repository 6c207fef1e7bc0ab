"""The commands that make a sheet."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from derive import worker
from derive.cli import flags
from derive.cli.terminal import complain, deliver, progress, protect_inputs, tell
from derive.errors import DeriveError, InputError
from derive.language.spec import load_spec, names_a_file
from derive.options import Extras, Request
from derive.worker import DEFAULT_TIMEOUT

POLL_SECONDS = 0.25
_MORE = "Further exercises"


def _build(request: Request, out: Path | None, timeout: float) -> None:
    protect_inputs(out, [file for spec in request.specs for file in spec.files])
    with progress() as report:
        output = worker.run("derive.jobs.sheets", request, timeout, report)
    deliver(output, out)


def _stamps(paths: Sequence[Path]) -> list[tuple[Path, int, int]]:
    stamps = []
    for path in (file for p in paths for file in (sorted(p.rglob("*")) if p.is_dir() else [p])):
        with contextlib.suppress(OSError):  # An editor may remove a file for a moment as it saves.
            stamps.append((path, path.stat().st_mtime_ns, path.stat().st_size))
    return stamps


def _watch(paths: list[Path], build: Callable[[], None]) -> None:
    seen = None
    while True:
        if (now := _stamps(paths)) != seen:
            seen = now
            try:
                build()
            except DeriveError as error:
                complain("error", error.diagnostic)
            tell("Watching for changes. Press Ctrl-C to stop.")
        time.sleep(POLL_SECONDS)


def solve(
    sources: Annotated[
        list[str],
        Argument(
            metavar="SOURCE...", help="Model text, a file, a spec, or - for standard input. Several make a problem set."
        ),
    ],
    out: flags.Out = None,
    format_name: flags.Format = None,
    settings: flags.Settings = None,
    engine: flags.Engine = "auto",
    paper: flags.Paper = "a4",
    templates: flags.Templates = None,
    fragment: flags.Fragment = False,
    watch: flags.Watch = False,
    detail: flags.Detail = "standard",
    figures: flags.Figures = True,
    notation: flags.Notation = None,
    title: flags.Title = "",
    course: flags.Course = "",
    date: flags.Date = "",
    vary: Annotated[
        str,
        Option(
            metavar="NAME", help="Draw a bifurcation diagram: K, or K=1..10.", show_default=False, rich_help_panel=_MORE
        ),
    ] = "",
    explicit: Annotated[
        bool, Option("--explicit", help="Solve for the state at any time.", rich_help_panel=_MORE)
    ] = False,
    reach: Annotated[
        str, Option(metavar="SIZE", help="Find the time to reach this size.", show_default=False, rich_help_panel=_MORE)
    ] = "",
    nondimensionalise: Annotated[
        bool, Option("--nondimensionalise", "--nondimensionalize", help="Scale parameters away.", rich_help_panel=_MORE)
    ] = False,
    scaling: Annotated[
        str,
        Option(
            metavar="TEXT",
            help='Scale by your own rule: "x = N/K, tau = r*t".',
            show_default=False,
            rich_help_panel=_MORE,
        ),
    ] = "",
    infected: Annotated[
        str,
        Option(
            metavar="NAMES",
            help="Find R0, given the infected variables: E,I.",
            show_default=False,
            rich_help_panel=_MORE,
        ),
    ] = "",
    timeout: flags.Timeout = DEFAULT_TIMEOUT,
) -> None:
    """Find every equilibrium and its stability, and write the worked solution.

    Example: derive solve "dN/dt = rN(1 - N/K)" -o sheet.pdf
    """
    layout = flags.layout(detail, figures, notation, title, course, date, vary)
    target = flags.target(out, format_name, engine, paper, templates, fragment)
    extras = Extras(explicit, reach, nondimensionalise, scaling, tuple(infected.replace(",", " ").split()))

    def build() -> None:
        _build(Request(tuple(map(load_spec, sources)), tuple(settings or ()), layout, extras, target), out, timeout)

    if not watch:
        build()
    elif files := [Path(source) for source in sources if names_a_file(source)]:
        _watch(files + ([templates] if templates else []), build)
    else:
        raise InputError("--watch needs a file to watch", "Save the model in a file, and give that file's name.")
