"""How large a formula is, measured without working it out, so that limits can be enforced first."""

from __future__ import annotations

import sympy as sp

from derive.algebra.formula import Call, Formula, Number, Power, Product, Quotient, children, value_of


def weight(formula: Formula) -> float:
    """The degree once multiplied out. Numbers count by their length, so that they too stay bounded."""
    match formula:
        case Number(text):
            return len(str(abs(sp.Rational(text).p * sp.Rational(text).q))) / 20
        case Power(base, exponent):
            return weight(base) * max(1.0, float(abs(numeric_part(exponent))))
        case Product() | Quotient():
            return sum(map(weight, children(formula)))
    return max(map(weight, children(formula)), default=1)


def numeric_part(exponent: Formula) -> sp.Expr:
    value = value_of(exponent)
    return value.as_coeff_Add()[0] if value.free_symbols else value.evalf(5)


def call_depth(formula: Formula) -> int:
    """SymPy's time to find the sign of nested functions grows exponentially with this."""
    return isinstance(formula, Call) + max(map(call_depth, children(formula)), default=0)


def natural_exponent(argument: sp.Expr) -> float:
    """The largest power in exp(argument). SymPy takes each k log u in it for log(u^k), and works that out at once."""
    multiples = [part.as_coeff_Mul()[0] for part in argument.atoms(sp.Mul) if part.has(sp.log)]
    constants = [term for term in sp.Add.make_args(argument) if not term.free_symbols]
    return max((abs(complex(e)) for e in (*multiples, *constants)), default=0)
