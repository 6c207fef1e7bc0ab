"""What has been released keeps working. Run this file with Python to add today's interface to interface.txt."""

import dataclasses
import inspect
import sys
import tempfile
from pathlib import Path

import pytest
import typer

sys.path.insert(0, str(Path(__file__).parents[1]))

from support import PREY, PREY_VALUES, needs_tex, run, solved, written

import derive
from derive.cli.commands import app

HERE = Path(__file__).parent
SPECS = HERE / "format-1" / "specs"
TEMPLATES = HERE / "format-1" / "templates"


def python_names():
    instances = {"Solution": derive.solve("x' = -x"), "Feedback": derive.check("x' = -x", "equilibrium x = 0")}
    for name in derive.__all__:
        thing = getattr(derive, name)
        members = [m for m in dir(instances.get(name, thing)) if m[0] != "_" and not hasattr(Exception, m)]
        if dataclasses.is_dataclass(thing):
            members = [field.name for field in dataclasses.fields(thing)]
        yield f"python {name}"
        yield from (f"python {name}.{member}" for member in members)
        for label, function in [(name, thing), *((f"{name}.{m}", getattr(thing, m, None)) for m in members)]:
            for place, p in enumerate(
                inspect.signature(function).parameters.values() if inspect.isfunction(function) else ()
            ):
                position = "" if p.kind is p.KEYWORD_ONLY else f"{place}: "
                yield f"python {label}({position}{p.replace(annotation=p.empty)})"


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        spellings = (flag for p in command.params for flag in (*p.opts, *p.secondary_opts))
        yield from (f"command {name} {flag}" for flag in spellings if flag.startswith("-"))


def fields(data, path):
    """Fields whose keys are the user's own names are not opened."""
    own = ("point", "values", "exact_values", "scenarios", "solution", "start", "variables", "parameters", "verdicts")
    for item in data if isinstance(data, list) else ():
        yield from fields(item, path)
    for key, value in data.items() if isinstance(data, dict) else ():
        yield f"json {path}.{key}"
        yield from fields(None if key in own else value, f"{path}.{key}")


def json_fields():
    for spec in sorted(SPECS.glob("*.toml")):
        data = solved(spec)[1].data()
        yield from fields(data, data.get("kind", "solve"))
    yield from fields(derive.check(PREY, SPECS / "logistic-prey-work.txt").data, "check")
    with tempfile.TemporaryDirectory() as folder:
        yield from fields(derive.quiz(SPECS / "map-quiz.toml", folder, engine="builtin"), "quiz")


def interface():
    return {*python_names(), *flags(), *json_fields()}


def pinned():
    return set((HERE / "interface.txt").read_text().splitlines())


def test_names_flags_and_fields_are_still_there():
    assert len(pinned()) > 300
    assert pinned() - interface() == set()


def test_nothing_becomes_public_by_accident():
    assert {*python_names(), *flags()} - pinned() == set()


@pytest.mark.parametrize("spec", sorted(SPECS.glob("*.toml")), ids=lambda path: path.stem)
def test_old_specs_open_with_old_templates(spec):
    output = written(spec, templates=TEMPLATES)
    assert solved(spec)[1].data()["complete"]
    assert solved(spec)[0].specs[0].title in output.data.decode()


@pytest.mark.parametrize(
    ("kind", "engine"),
    [("html", "auto"), ("md", "auto"), ("pdf", "builtin"), pytest.param("pdf", "latex", marks=needs_tex)],
)
def test_old_templates_of_every_format(kind, engine):
    data = written(PREY_VALUES, kind, templates=TEMPLATES, engine=engine).data
    assert data.startswith(b"%PDF") if kind == "pdf" else b"stable focus" in data


@pytest.mark.parametrize("spec", sorted(SPECS.glob("*-quiz.toml")), ids=lambda path: path.stem)
def test_old_quizzes(spec, tmp_path):
    run("quiz", spec, "-o", tmp_path, "--templates", TEMPLATES, "--engine", "builtin", "--export", "moodle")
    assert (tmp_path / "key-01.pdf").exists()


def test_old_work():
    lines = derive.check(SPECS / "logistic-prey.toml", SPECS / "logistic-prey-work.txt").lines
    assert {line.line: line.status for line in lines if line.status != "correct"} == {
        11: "wrong",
        14: "follows",
        17: "follows",
    }


if __name__ == "__main__":
    (HERE / "interface.txt").write_text("".join(f"{line}\n" for line in sorted(pinned() | interface())))
