"""Antiderivatives and behaviour near zero, for the kinds of expression that rates are made of."""

from __future__ import annotations

import sympy as sp

from derive.algebra.facts import Facts
from derive.algebra.field import coefficients, factored
from derive.algebra.simplify import Undefined, power_terms, simplify
from derive.algebra.tidy import size, tidy

MAX_INTEGRAND_SIZE = 40


def partial_fractions(expression: sp.Expr, x: sp.Symbol) -> list[sp.Expr] | None:
    """The terms of a rational function of x."""
    if not expression.is_rational_function(x) or size(expression) > MAX_INTEGRAND_SIZE:
        return None
    return [tidy(term) for term in sp.Add.make_args(sp.apart(tidy(expression), x))]


def antiderivative(expression: sp.Expr, x: sp.Symbol, facts: Facts) -> sp.Expr | None:
    """Term by term. A logarithm takes the sign that the facts give its argument, if they give one."""
    if (powers := power_terms(expression, x) or _negative_powers(expression, x)) is not None:
        terms = [c * x**k for c, k in powers]
    else:
        terms = partial_fractions(expression, x) or list(sp.Add.make_args(sp.expand_mul(expression)))
    integrals = [_of_term(term, x, facts) for term in terms]
    return None if any(i is None for i in integrals) else sp.Add(*integrals)


def _negative_powers(expression: sp.Expr, x: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr]] | None:
    order = -dict(factored(expression).factors).get(x, 0)
    terms = power_terms(expression * x**order, x) if order > 0 else None
    return None if terms is None else [(c, k - order) for c, k in terms]


def _of_term(term: sp.Expr, x: sp.Symbol, facts: Facts) -> sp.Expr | None:
    if not term.has(x):
        return term * x
    # Each guess F is tested by whether term/F' is constant.
    for part in sp.preorder_traversal(term):
        guesses = []
        if part.has(x) and (part.is_Add or part == x):
            sign = facts.sign(part)
            guesses.append(sp.log(tidy(sign * part) if sign else sp.Abs(part)))
        if part.has(x) and part.is_Pow and not part.exp.has(x) and part.exp != -1:
            guesses.append(part.base ** (part.exp + 1))
        if part == x:
            guesses.append(x**2)
        if isinstance(part, sp.exp) and part.has(x):
            guesses.append(part)
        if isinstance(part, sp.sin | sp.cos) and part.has(x):
            guesses.append((sp.cos if isinstance(part, sp.sin) else sp.sin)(part.args[0]))
        if isinstance(part, sp.log) and part.has(x):
            guesses.append(sp.log(part if facts.sign(part) == 1 else sp.Abs(part)))
        for guess in guesses:
            slope = without_bars(guess).diff(x)
            if not (ratio := tidy(term / slope)).has(x):
                return ratio * guess
    return None


def without_bars(expression: sp.Expr) -> sp.Expr:
    """log|u| as log u, which has the same derivative."""
    return expression.replace(sp.Abs, lambda inner: inner)


def near_zero(expression: sp.Expr, x: sp.Symbol, facts: Facts) -> list[tuple[sp.Expr, sp.Expr]] | None:
    """For each term, (c, k) such that it behaves like c*x**k as x falls to zero."""
    found = []
    for term in sp.Add.make_args(expression):
        parts = factored(term)
        leading = [(parts.coefficient, sp.S.Zero)]
        for factor, power in parts.factors:
            if (own := _factor_near_zero(factor, x, facts, may_split=power == 1)) is None:
                return None
            leading = [(c * d**power, tidy(k + j * power)) for c, k in leading for d, j in own]
        found += leading
    return found


def _factor_near_zero(
    factor: sp.Expr, x: sp.Symbol, facts: Facts, may_split: bool
) -> list[tuple[sp.Expr, sp.Expr]] | None:
    terms = power_terms(factor, x)
    if terms and (len(terms) == 1 or (may_split and coefficients(factor, x) is None)):
        return terms
    try:
        for order in range(3):
            if (value := simplify(factor.diff(x, order), facts, {x: sp.S.Zero})) != 0:
                return [(value / sp.factorial(order), sp.Integer(order))]
    except Undefined:
        pass
    return None
