"""True results rewritten, and mistakes planted: no true line may be called wrong, and no false one correct.

Run this file with Python to print the counts.
"""

import collections
import random
import sys
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

sys.path.insert(0, str(Path(__file__).parents[1]))

from marking_support import statuses
from oracle import Numerics, parse, value
from support import MODELS, data_of

MAX_LENGTH = 250
SLOW = ("hastings-powell", "competition-three")
NAMES = [name for name in MODELS if name not in SLOW]


def typed(expression):
    if isinstance(expression, sp.And | sp.Or):
        return "(" + f" {type(expression).__name__.lower()} ".join(map(typed, expression.args)) + ")"
    if isinstance(expression, sp.Rel):
        return f"{typed(expression.lhs)} {expression.rel_op} {typed(expression.rhs)}"
    return str(expression.xreplace({sp.E: sp.Symbol("exp(1)")}))


def rewritten(expression, chance):
    if isinstance(expression, sp.And | sp.Or):
        return expression.func(*(rewritten(part, chance) for part in expression.args))
    if isinstance(expression, sp.Rel):
        return chance.choice(
            [
                expression.reversed,
                expression.func(sp.expand(expression.lhs - expression.rhs), 0),
                expression.func(3 * expression.lhs + 1, 3 * expression.rhs + 1),
            ]
        )
    return chance.choice([sp.expand_mul, sp.together, sp.factor_terms, sp.expand])(expression)


def spoiled(expression, symbols, chance):
    if isinstance(expression, sp.And | sp.Or):
        return expression.func(spoiled(expression.args[0], symbols, chance), *expression.args[1:])
    if isinstance(expression, sp.Rel):
        return chance.choice(
            [expression.func(expression.rhs, expression.lhs), expression.func(2 * expression.lhs + 1, expression.rhs)]
        )
    term = chance.choice(sp.Add.make_args(sp.expand_mul(expression)))
    return (
        expression + chance.choice([-2 * term, term, term * (chance.choice(symbols) - 1)])
        if term != 0
        else chance.choice(symbols)
    )


def lines_for(name):
    """(equilibrium line, claim, whether it is true). Falsehood is established by numbers alone."""
    chance, numerics = random.Random(name), Numerics(MODELS[name])
    generator = np.random.default_rng(0)
    draws = [numerics.draw(generator) for _ in range(150)]
    symbols = [sp.Symbol(p) for p in numerics.parameters] or [sp.Integer(7)]
    for entry in data_of(name)["equilibria"]:
        point = [parse(e) for e in entry["point"].values()]
        if (
            entry["integers"]
            or any(e.has(sp.LambertW, *map(sp.Symbol, numerics.names)) for e in point)
            or not entry["jacobian"]
            or "differentiable" in entry
        ):
            continue
        feasible = [at for at in draws if value(entry["feasible"], at)]

        def at_point(coordinates):
            return "equilibrium " + ", ".join(f"{v}* = {typed(e)}" for v, e in zip(numerics.names, coordinates))

        here = at_point(point)
        yield "", at_point([rewritten(e, chance) for e in point]), True
        moved = [spoiled(point[0], symbols, chance), *point[1:]]
        if any(np.abs(numerics.residual([value(e, at) for e in moved], at)).max() > 1e-3 for at in feasible[:10]):
            yield "", at_point(moved), False
        row, column = (chance.randrange(len(entry["jacobian"])) for _ in "rc")
        claims = {
            "trace =": entry["trace"],
            "det =": entry["determinant"],
            f"J[{row + 1},{column + 1}] =": entry["jacobian"][row][column],
            "feasible if": entry["feasible"],
            "stable if": entry["stable"],
        }
        for head, text in claims.items():
            if text in ("True", "False") or len(text) > MAX_LENGTH:
                continue
            truth = parse(text)
            yield here, f"{head} {typed(rewritten(truth, chance))}", True
            wrong = spoiled(truth, symbols, chance)
            if wrong not in (sp.true, sp.false) and any(
                not np.isclose(value(wrong, at), value(truth, at), equal_nan=True)
                for at in (draws if head == "feasible if" else feasible)
            ):
                yield here, f"{head} {typed(wrong)}", False
        if entry["stable"] in ("True", "False") and "inconclusive" not in entry and feasible:
            yield from (
                (here, word, (word == "stable") == (entry["stable"] == "True")) for word in ("stable", "unstable")
            )


def tally(name):
    return [(is_true, statuses(name, f"{place}\n{claim}")[-1], claim) for place, claim, is_true in lines_for(name)]


@pytest.mark.parametrize("name", NAMES)
def test_no_line_is_misjudged(name):
    assert [line for line in tally(name) if line[1] not in ("undecided", "correct" if line[0] else "wrong")] == []


def test_few_lines_are_left_undecided():
    found = [status for name in NAMES[::4] for _, status, _ in tally(name)]
    assert len(found) > 300
    assert found.count("undecided") < 0.01 * len(found)


if __name__ == "__main__":
    lines = [(name, *line) for name in MODELS for line in tally(name)]
    print(*(line for line in lines if line[2] != ("correct" if line[1] else "wrong")), sep="\n")
    print(collections.Counter(line[1:3] for line in lines))
