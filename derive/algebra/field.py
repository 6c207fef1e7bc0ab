"""The bridge between SymPy expressions and FLINT's rational functions.

Whatever is not polynomial (a root, `exp(...)`, `x**n`) becomes one more generator, called an atom.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

Poly = Any  # flint.fmpq_mpoly

# A product of polynomials may have this many pairs of terms. Beyond it no page could show the result.
MAX_TERM_PAIRS = 3_000_000
# x**0.333 is treated like x**a: as the 333rd power of a 1000th root it would swamp every polynomial.
MAX_ROOT_DEGREE = 12
MAX_MULTIPLE = 12


class TooLarge(ArithmeticError):
    """An exact result would be too long to compute or to show."""


def _times(a: Poly, b: Poly) -> Poly:
    if len(a) * len(b) > MAX_TERM_PAIRS:
        raise TooLarge
    return a * b


@dataclass(frozen=True, slots=True)
class Ratio:
    """A quotient of polynomials in lowest terms."""

    top: Poly
    bottom: Poly

    @staticmethod
    def of(top: Poly, bottom: Poly) -> Ratio:
        if bottom.is_zero():
            raise ZeroDivisionError
        if bottom.is_one():
            return Ratio(top, bottom)
        common = top.gcd(bottom)
        top, bottom = top / common, bottom / common
        scale = bottom.leading_coefficient()
        return Ratio(top / scale, bottom / scale)

    def __add__(self, other: Ratio) -> Ratio:
        if self.bottom == other.bottom:
            return Ratio.of(self.top + other.top, self.bottom)
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        return Ratio.of(_times(self.top, theirs) + _times(other.top, mine), _times(mine, other.bottom))

    def __neg__(self) -> Ratio:
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: Ratio) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio) -> Ratio:
        return Ratio.of(_times(self.top, other.top), _times(self.bottom, other.bottom))

    def __truediv__(self, other: Ratio) -> Ratio:
        return self * Ratio.of(other.bottom, other.top)

    def __pow__(self, exponent: int) -> Ratio:
        if exponent < 0:
            return Ratio.of(self.bottom, self.top) ** -exponent
        if exponent > 2 and math.comb(self.terms + exponent, exponent) > MAX_TERM_PAIRS * 100:
            raise TooLarge
        return Ratio(self.top**exponent, self.bottom**exponent)

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    @property
    def terms(self) -> int:
        return len(self.top) + len(self.bottom) - 1


def is_power(expression: sp.Expr) -> bool:
    """Whether this is an exponential or a power with an exponent that is not a whole number."""
    return bool(
        expression is sp.E or isinstance(expression, sp.exp) or (expression.is_Pow and not expression.exp.is_Integer)
    )


def is_root(atom: sp.Expr) -> bool:
    return bool(atom.is_Pow and atom.exp.is_Rational and atom.exp.p == 1 and 1 < atom.exp.q <= MAX_ROOT_DEGREE)


def _leaves(expression: sp.Expr, found: dict[sp.Expr, None]) -> None:
    if expression.is_Add or expression.is_Mul:
        for argument in expression.args:
            _leaves(argument, found)
    elif expression.is_Pow and expression.exp.is_Integer:
        _leaves(expression.base, found)
    elif not expression.is_Rational and expression not in found:
        found[expression] = None
        for argument in expression.args:
            _leaves(argument, found)


def _order(generator: sp.Expr) -> tuple[int, str]:
    return (0, generator.name) if generator.is_Symbol else (1, _text(generator))


@lru_cache(maxsize=4096)
def _text(expression: sp.Expr) -> str:
    return str(sp.srepr(expression, order="none"))


def _as_multiple(exponent: sp.Expr, unit: sp.Expr, allow_offset: bool) -> tuple[int, int] | None:
    """Whole numbers (k, m) with exponent = k*unit + m."""
    if (quotient := constant(exponent / unit)) is not None and quotient.is_Integer and abs(quotient) <= MAX_MULTIPLE:
        return int(quotient), 0
    for multiple in (1, -1, 2, -2, 3, -3) if allow_offset else ():
        if (offset := constant(exponent - multiple * unit)) is not None and offset.is_Integer:
            return multiple, int(offset)
    return None


def _power_rules(powers: list[sp.Expr]) -> dict[sp.Expr, tuple[sp.Expr, int, int]]:
    """Write each power of one base as atom**k * base**m, with as few atoms as possible."""
    base = powers[0].as_base_exp()[0]
    exponents = {power: power.as_base_exp()[1] for power in powers}
    rules = {}
    fractions = {power: e for power, e in exponents.items() if e.is_Rational and base is not sp.E}
    degree = math.lcm(*(e.q for e in fractions.values()))
    if degree > MAX_ROOT_DEGREE:
        fractions = {}
    if fractions:
        atom = sp.Pow(base, sp.Rational(1, degree), evaluate=False)
        for power, exponent in fractions.items():
            whole, rest = divmod(int(exponent * degree), degree)
            rules[power] = (atom, rest, whole)
    units: list[sp.Expr] = []
    others = [power for power in powers if power not in fractions]
    for power in sorted(others, key=lambda p: (abs(exponents[p].as_coeff_Mul()[0]), len(_text(p)), _text(p))):
        for unit in units:
            if found := _as_multiple(exponents[power], exponents[unit], base is not sp.E):
                rules[power] = (unit, *found)
                break
        else:
            units.append(power)
            rules[power] = (power, 1, 0)
    return rules


class Field:
    """The rational functions in everything that some expressions mention."""

    def __init__(self, *expressions: sp.Expr) -> None:
        leaves: dict[sp.Expr, None] = {}
        for expression in expressions:
            _leaves(expression, leaves)
        by_base: dict[sp.Expr, list[sp.Expr]] = {}
        self._rules: dict[sp.Expr, tuple[sp.Expr, int, int]] = {}
        self._negated: dict[sp.Expr, sp.Expr] = {}
        plain: list[sp.Expr] = []
        for leaf in sorted(leaves, key=_order):
            if is_power(leaf):
                by_base.setdefault(leaf.as_base_exp()[0], []).append(leaf)
            elif (twin := _reciprocal_log(leaf, plain)) is not None:
                self._negated[leaf] = twin
            else:
                plain.append(leaf)
        for powers in by_base.values():
            self._rules |= _power_rules(powers)
        self.generators: list[sp.Expr] = sorted({*plain, *(rule[0] for rule in self._rules.values())}, key=_order)
        self.context = fmpq_mpoly_ctx.get(("g", max(len(self.generators), 1)), "lex")
        self._one = self.context.constant(1)
        self._lifted = {g: Ratio(p, self._one) for g, p in zip(self.generators, self.context.gens())}
        self._monomials: dict[tuple[int, ...], sp.Expr] = {}
        self._roots = [g for g in self.generators if is_root(g)]
        self._roots.sort(key=lambda g: -len(_text(g)))  # outer roots first: reducing them exposes inner ones

    def number(self, value: int) -> Ratio:
        return Ratio(self.context.constant(value), self._one)

    def ratio(self, poly: Poly) -> Ratio:
        return Ratio(poly, self._one)

    def lift(self, expression: sp.Expr) -> Ratio:
        return self.reduce(self._lift(expression))

    def _lift(self, expression: sp.Expr) -> Ratio:
        if (known := self._lifted.get(expression)) is not None:
            return known
        if expression.is_Rational:
            result = self.ratio(self.context.constant(fmpq(expression.p, expression.q)))
        elif expression.is_Add or expression.is_Mul:
            result, *rest = map(self._lift, expression.args)
            for part in rest:
                result = result + part if expression.is_Add else result * part
        elif expression in self._rules:
            atom, times, whole = self._rules[expression]
            result = self._lifted[atom] ** times
            if whole:
                result = result * self._lift(expression.base) ** whole
        elif expression in self._negated:
            result = -self._lifted[self._negated[expression]]
        else:
            result = self._lift(expression.base) ** int(expression.exp)
        self._lifted[expression] = result
        return result

    def reduce(self, value: Ratio) -> Ratio:
        """Use sqrt(u)**2 = u, and the like for other roots."""
        for root in self._roots:
            index, degree = self.generators.index(root), root.exp.q
            if max(value.top.degrees()[index], value.bottom.degrees()[index]) >= degree:
                base, generator = self._lift(root.base), self._lifted[root]
                top, bottom = (
                    sum(
                        (self.ratio(c) * generator ** (k % degree) * base ** (k // degree) for k, c in enumerate(part)),
                        self.number(0),
                    )
                    for part in (self.coefficients(value.top, root), self.coefficients(value.bottom, root))
                )
                value = top / bottom
        return value

    def rationalise(self, value: Ratio) -> Ratio:
        """The same value with no square root in the denominator."""
        for root in self._roots:
            parts = self.coefficients(value.bottom, root)
            if root.exp.q == 2 and len(parts) == 2:
                conjugate = self.ratio(parts[0] - parts[1] * self._lifted[root].top)
                if bottom := self.reduce(self.ratio(value.bottom) * conjugate):
                    value = self.reduce(self.ratio(value.top) * conjugate) / bottom
        return value

    def coefficients(self, poly: Poly, generator: sp.Expr) -> list[Poly]:
        """The coefficients of the powers of one generator, lowest first."""
        if generator not in self.generators or poly.is_zero():
            return [poly]
        index = self.generators.index(generator)
        groups: list[dict[tuple[int, ...], Any]] = [{} for _ in range(poly.degrees()[index] + 1)]
        for powers, coefficient in poly.terms():
            groups[powers[index]][(*powers[:index], 0, *powers[index + 1 :])] = coefficient
        return [self.context.from_dict(group) for group in groups]

    def used(self, poly: Poly) -> list[sp.Expr]:
        return [g for g, degree in zip(self.generators, poly.degrees()) if degree > 0]

    def lower(self, poly: Poly) -> sp.Expr:
        """The polynomial as an expanded sum."""
        return sp.Add(*(rational(c) * self._monomial(powers) for powers, c in poly.terms()))

    def _monomial(self, powers: tuple[int, ...]) -> sp.Expr:
        if powers not in self._monomials:
            self._monomials[powers] = sp.Mul(*(g ** int(k) for g, k in zip(self.generators, powers) if k))
        return self._monomials[powers]

    def quotient(self, value: Ratio) -> sp.Expr:
        return self.lower(value.top) / self.lower(value.bottom)

    def factor(self, value: Ratio) -> tuple[sp.Rational, list[tuple[Poly, int]]]:
        above, upper = value.top.factor()
        below, lower = value.bottom.factor()
        return rational(above / below), [(p, int(k)) for p, k in upper] + [(p, -int(k)) for p, k in lower]


@lru_cache(maxsize=512)
def lifted(expression: sp.Expr) -> tuple[Field, Ratio]:
    """An expression in a field of its own."""
    field = Field(expression)
    return field, field.lift(expression)


def _reciprocal_log(leaf: sp.Expr, others: Iterable[sp.Expr]) -> sp.Expr | None:
    if not isinstance(leaf, sp.log):
        return None
    return next((o for o in others if isinstance(o, sp.log) and constant(o.args[0] * leaf.args[0]) == 1), None)


def rational(value: Any) -> sp.Rational:
    return sp.Rational(int(value.p), int(value.q))


def constant(expression: sp.Expr) -> sp.Rational | None:
    """The rational number that the expression equals identically, if it does."""
    if expression.is_Rational:
        return expression
    value = lifted(expression)[1]
    if not value:
        return sp.S.Zero
    if value.top.is_constant() and value.bottom.is_constant():
        return rational(value.top.leading_coefficient() / value.bottom.leading_coefficient())
    return None


@dataclass(frozen=True, slots=True)
class Factored:
    """A number times powers of irreducible polynomials; a negative power is a denominator."""

    coefficient: sp.Rational
    factors: tuple[tuple[sp.Expr, int], ...]

    @property
    def above(self) -> list[sp.Expr]:
        return [factor for factor, power in self.factors if power > 0]

    @property
    def below(self) -> list[sp.Expr]:
        return [factor for factor, power in self.factors if power < 0]


@lru_cache(maxsize=8192)
def factored(expression: sp.Expr) -> Factored:
    """The factorisation, in which equal factors of different expressions are the same SymPy object."""
    if expression.is_Symbol:
        return Factored(sp.S.One, ((expression, 1),))
    field, value = lifted(expression)
    coefficient, factors = field.factor(value)
    return Factored(coefficient, tuple((field.lower(poly), power) for poly, power in factors))


def numerator(expression: sp.Expr) -> sp.Expr:
    field, value = lifted(expression)
    return field.lower(value.top)


@lru_cache(maxsize=2048)
def coefficients(expression: sp.Expr, generator: sp.Expr) -> tuple[sp.Expr, ...] | None:
    """Coefficients of the powers of a symbol or atom, lowest first; None unless it is a polynomial in that."""
    field, value = lifted(expression)
    if generator in field.used(value.bottom):
        return None
    if any(g != generator and g.has(generator) for part in (value.top, value.bottom) for g in field.used(part)):
        return None
    bottom = field.lower(value.bottom)
    return tuple(field.lower(c) / bottom for c in field.coefficients(value.top, generator))


def atoms_of(expression: sp.Expr) -> list[sp.Expr]:
    """The generators that are not symbols, inner ones included."""
    return [g for g in Field(expression).generators if not g.is_Symbol]


def count_terms(expression: sp.Expr) -> int:
    """How many terms the expression has once it is multiplied out over one denominator."""
    return lifted(expression)[1].terms


def pseudo_remainder(dividend: sp.Expr, divisor: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """What is left of a multiple of `dividend` after `divisor = 0` has removed the high powers of `symbol`."""
    field = Field(dividend, divisor, symbol)
    rest, by, x = field.lift(dividend).top, field.lift(divisor).top, field.lift(symbol).top
    *lower, lead = field.coefficients(by, symbol)
    while not rest.is_zero() and len(parts := field.coefficients(rest, symbol)) > len(lower):
        common = lead.gcd(parts[-1])
        rest = _times(rest, lead / common) - _times(by, parts[-1] / common) * x ** (len(parts) - 1 - len(lower))
    return field.lower(rest)


def resultant(first: sp.Expr, second: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    field = Field(first, second, symbol)
    return field.lower(field.lift(first).top.resultant(field.lift(second).top, field.generators.index(symbol)))


def using_relation(
    expression: sp.Expr, relation: sp.Expr, unknowns: Iterable[sp.Symbol]
) -> tuple[sp.Expr, sp.Expr] | None:
    """The expression without an atom in which `relation = 0` is linear, and what had to be divided by."""
    field = Field(expression, relation)
    value, zero = field.lift(expression), field.lift(relation).top
    for atom in (g for g in field.used(zero) if not g.is_Symbol and g.has(*unknowns)):
        parts = field.coefficients(zero, atom)
        if len(parts) == 2 and atom in field.used(value.top) + field.used(value.bottom):
            known = Ratio.of(-parts[0], parts[1])
            top, bottom = (
                sum((field.ratio(c) * known**k for k, c in enumerate(field.coefficients(side, atom))), field.number(0))
                for side in (value.top, value.bottom)
            )
            if bottom:
                return field.quotient(top / bottom), field.lower(parts[1])
    return None
