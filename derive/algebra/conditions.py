"""Inequalities, and conditions built from them with "and" and "or"."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import sympy as sp

Relation = Literal[">", ">=", "==", "!="]
Signs = frozenset[int]

POSITIVE: Signs = frozenset({1})
NEGATIVE: Signs = frozenset({-1})
ZERO: Signs = frozenset({0})
ANY_SIGN: Signs = frozenset({-1, 0, 1})
ALLOWED: dict[Relation, Signs] = {">": POSITIVE, ">=": POSITIVE | ZERO, "==": ZERO, "!=": POSITIVE | NEGATIVE}


@dataclass(frozen=True, slots=True)
class Inequality:
    """An expression compared with zero."""

    expression: sp.Expr
    relation: Relation = ">"

    def negated(self) -> Inequality:
        if self.relation in ("==", "!="):
            return Inequality(self.expression, "!=" if self.relation == "==" else "==")
        return Inequality(-self.expression, ">=" if self.relation == ">" else ">")

    def replace(self, values: Mapping[sp.Symbol, sp.Expr]) -> Inequality:
        return Inequality(self.expression.xreplace(values), self.relation)


Case = tuple[Inequality, ...]


@dataclass(frozen=True, slots=True)
class Condition:
    """Holds when all the inequalities of any one case do."""

    cases: tuple[Case, ...]

    @staticmethod
    def all_of(*inequalities: Inequality) -> Condition:
        return Condition((inequalities,))

    @staticmethod
    def any_of(*inequalities: Inequality) -> Condition:
        return Condition(tuple((inequality,) for inequality in inequalities))

    @property
    def always(self) -> bool:
        return () in self.cases

    @property
    def never(self) -> bool:
        return not self.cases

    def inequalities(self) -> Iterator[Inequality]:
        return iter(dict.fromkeys(inequality for case in self.cases for inequality in case))

    def negated(self) -> tuple[Condition, ...]:
        """Conditions that all hold exactly when this one fails."""
        return tuple(Condition.any_of(*(i.negated() for i in case)) for case in self.cases)

    def replace(self, values: Mapping[sp.Symbol, sp.Expr]) -> Condition:
        return Condition(tuple(tuple(i.replace(values) for i in case) for case in self.cases))

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return {symbol for i in self.inequalities() for symbol in i.expression.free_symbols}


ALWAYS = Condition(((),))
NEVER = Condition(())


def as_condition(claim: Inequality | Condition) -> Condition:
    return claim if isinstance(claim, Condition) else Condition.all_of(claim)


def positive(expression: sp.Expr) -> Inequality:
    return Inequality(expression, ">")


def nonzero(expression: sp.Expr) -> Inequality:
    return Inequality(expression, "!=")


def vanishing(expression: sp.Expr) -> Inequality:
    return Inequality(expression, "==")
