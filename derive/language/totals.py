"""Linear totals that the equations conserve."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import sympy as sp

from derive.algebra.facts import Facts
from derive.algebra.field import Field, Ratio, coefficients, factored
from derive.algebra.matrices import null_space
from derive.algebra.tidy import size, tidy

MAX_BASES_TRIED = 500


def weights_of(combination: sp.Expr, variables: Sequence[sp.Symbol]) -> list[sp.Expr] | None:
    """Each variable's coefficient, if the expression is linear in them."""
    weights = [tidy(combination.diff(variable)) for variable in variables]
    return None if any(w.has(*variables) for w in weights) or not any(weights) else weights


def is_kept(gap: sp.Expr, variables: Sequence[sp.Symbol], changes: Sequence[sp.Expr]) -> bool:
    """Whether a linear `gap` that is zero stays zero."""
    weights = weights_of(gap, variables)
    if weights is None:
        return False
    variable = next(v for v, w in zip(variables, weights) if w != 0)
    constant, slope = coefficients(gap, variable) or ()
    drift = sp.Add(*(w * change for w, change in zip(weights, changes))).xreplace({variable: -constant / slope})
    try:
        return bool(not drift.has(sp.zoo, sp.nan) and factored(drift).coefficient == 0)
    except ZeroDivisionError:
        return False


def _constraints(field: Field, variables: Sequence[sp.Symbol], changes: Sequence[sp.Expr]) -> list[list[Ratio]]:
    """One row for each monomial in the variables: the weights of a total must cancel it."""
    lifted = [field.lift(change) for change in changes]
    common = field.number(1).top
    for value in lifted:
        common *= value.bottom / common.gcd(value.bottom)
    moving = [g.has(*variables) for g in field.generators] or [False]
    rows: dict[tuple[int, ...], list[Ratio]] = {}
    for column, value in enumerate(lifted):
        for powers, number in (value * field.ratio(common)).top.terms():
            row = rows.setdefault(tuple(k * m for k, m in zip(powers, moving)), [field.number(0)] * len(changes))
            fixed = tuple(k * (not m) for k, m in zip(powers, moving))
            row[column] += field.ratio(field.context.from_dict({fixed: number}))
    return sorted(rows.values(), key=lambda row: sum(map(bool, row)))


def find_totals(
    variables: Sequence[sp.Symbol], changes: Sequence[sp.Expr], known: Sequence[sp.Expr], facts: Facts
) -> list[sp.Expr]:
    """Conserved combinations beyond the known ones, those with positive weights and few terms first."""
    field = Field(*changes, *known)
    width = len(variables)
    rows = _constraints(field, variables, changes)
    dimension = len(null_space(rows, width, field))
    if not dimension:
        return []
    candidates: dict[sp.Expr, list[Ratio]] = {}
    subsets = itertools.islice(itertools.combinations(range(width), dimension - 1), MAX_BASES_TRIED)
    for absent in ((), *subsets):
        pins = [[field.number(int(j == k)) for j in range(width)] for k in absent]
        for vector in null_space(pins + rows, width, field):
            candidates.setdefault(_combination(field, vector, variables), vector)

    def awkwardness(combination: sp.Expr) -> tuple[bool, float]:
        weights = weights_of(combination, variables) or []
        return any(facts.evident_sign(w) not in (0, 1) for w in weights), size(combination)

    chosen = [[field.lift(k.diff(v)) for v in variables] for k in known]
    found = []
    for combination in sorted(candidates, key=awkwardness):
        remaining = len(null_space(chosen, width, field))
        # One variable must be left to analyse.
        # A variable that is constant on its own is no total: it is left to give a line of equilibria.
        is_sum = sum(map(combination.has, variables)) > 1
        if is_sum and remaining > 1 and len(null_space([*chosen, candidates[combination]], width, field)) < remaining:
            chosen.append(candidates[combination])
            found.append(combination)
    return found


def _combination(field: Field, vector: list[Ratio], variables: Sequence[sp.Symbol]) -> sp.Expr:
    first = next(weight for weight in vector if weight)
    weights = [tidy(field.quotient(weight / first)) for weight in vector]
    scale = math.lcm(*(w.q for w in weights)) if all(w.is_Rational for w in weights) else 1
    return sp.Add(*(scale * w * v for w, v in zip(weights, variables)))
