"""What happens on each boundary of a stability condition."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from derive.algebra.conditions import Condition, Inequality, vanishing
from derive.algebra.field import factored
from derive.algebra.numeric import Table
from derive.analysis.criteria import Crossing, Method
from derive.analysis.equilibrium import Equilibrium
from derive.analysis.feasibility import Located, on_solution
from derive.analysis.system import System


@dataclass(frozen=True, slots=True)
class Boundary:
    threshold: sp.Expr  # zero on the boundary
    name: str  # "transcritical", "fold", "pitchfork", "steady", "hopf", "flip" or "neimark-sacker"
    members: tuple[int, ...]  # the equilibria concerned


def _key(expression: sp.Expr) -> frozenset[sp.Expr]:
    return frozenset(factored(expression).above)


def boundaries(equilibria: Sequence[Equilibrium], others: Sequence[Located], system: System) -> list[Boundary]:
    """`others` are the solutions that are never feasible, which can still take part."""
    if not system.model.parameters:
        return []
    points = [e.located for e in equilibria] + list(others)
    found: dict[tuple[frozenset[sp.Expr], frozenset[int]], Boundary] = {}
    for index, equilibrium in enumerate(equilibria):
        for inequality, crossing, rest in _edges(equilibrium, system):
            threshold, members = inequality.expression, [index]
            if crossing is Crossing.STEADY:
                name, members = _steady(threshold, rest, index, points, system)
            else:
                name = "flip" if crossing is Crossing.FLIP else "neimark-sacker" if system.discrete else "hopf"
            if name:
                shown = tuple(k for k in members if k < len(equilibria))
                found.setdefault((_key(threshold), frozenset(shown)), Boundary(threshold, name, shown))
    named = {(key, k) for (key, _), b in found.items() if b.name != "steady" for k in b.members}
    merged: dict[tuple[frozenset[sp.Expr], str], Boundary] = {}
    for (key, _), boundary in found.items():
        if boundary.name != "steady" or (key, boundary.members[0]) not in named:
            alike = (key, boundary.name + str(boundary.members) * (len(boundary.members) > 1))
            earlier = merged[alike].members if alike in merged else ()
            merged[alike] = Boundary(boundary.threshold, boundary.name, earlier + boundary.members)
    return list(merged.values())


def _edges(equilibrium: Equilibrium, system: System) -> Iterator[tuple[Inequality, Crossing | None, Condition]]:
    """Each inequality that bounds the region where it is feasible and stable, with the others of its case."""
    stable, criterion = equilibrium.stable, equilibrium.criterion
    if stable is None or stable.never or criterion is None:
        return
    for case in stable.cases:
        for inequality in (i for i in case if i.relation == ">"):
            rest = Condition.all_of(*(i for i in case if i != inequality))
            for part in criterion.parts:
                # A Routh-Hurwitz coefficient other than the last reaches zero only after another test has failed.
                inner = (
                    list(part.quantities)[:-1] if part.method is Method.POLYNOMIAL and len(part.quantities) > 2 else []
                )
                tests = (
                    t for t in part.tests if t.named not in inner and inequality in t.result.positive.inequalities()
                )
                if test := next(tests, None):
                    yield inequality, test.crossing, rest
                    break
    if equilibrium.located.solution.where:
        return
    for inequality in (i for i in equilibrium.located.exists.inequalities() if i.relation == ">"):
        if inequality in equilibrium.feasible.inequalities():
            yield inequality, Crossing.STEADY, Condition.all_of()


def _steady(
    threshold: sp.Expr, rest: Condition, index: int, points: list[Located], system: System
) -> tuple[str, list[int]]:
    """Name the boundary by which equilibria meet on it."""
    here = points[index]
    if here.solution.where and threshold.has(*here.solution.free):
        return "fold", [index]
    facts = on_solution(here.solution, system).given(vanishing(threshold))
    table = facts.samples
    state = Table(table.rows, lambda s: table.values(here.point.get(s, s)))
    rows = facts.sample_rows(rest) if rest.free_symbols <= set(system.model.parameters) else facts.sample_rows()
    rows = [r for r in rows if all(state.values(v)[r].is_finite() for v in here.point)]
    if facts.sample_rows() and not rows:
        return "", []  # The point leaves for infinity there.

    def meets(other: Located) -> bool:
        gaps = (*other.solution.where, *(value - v for v, value in other.point.items()))
        return bool(rows) and all(state.signs(gap)[rows[0]] == 0 for gap in gaps)

    members = [k for k, other in enumerate(points) if k == index or (other.is_isolated and meets(other))]
    born = sum(
        any(_key(i.expression) == _key(threshold) for i in points[k].exists.inequalities() if i.relation == ">")
        for k in members
    )
    if len(members) == 1:
        return ("" if born else "steady"), members
    if born == 0:
        return ("transcritical" if len(members) == 2 else "steady"), members
    return ("fold" if born == len(members) == 2 else "pitchfork"), members
