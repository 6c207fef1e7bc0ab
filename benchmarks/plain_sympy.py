"""What a careful user would write in SymPy alone. Usage: plain_sympy.py MODEL.json, a model as in tests/data."""

import json
import re
import sys
from pathlib import Path

import sympy as sp


def routh_hurwitz(coefficients: list[sp.Expr]) -> list[sp.Expr]:
    """Expressions that are all positive exactly when every root has negative real part."""
    degree = len(coefficients) - 1
    by_index = dict(enumerate(coefficients))
    matrix = sp.Matrix([[by_index.get(2 * column + 1 - row, 0) for column in range(degree)] for row in range(degree)])
    minors = [matrix[:size, :size].det(method="berkowitz") for size in range(1, degree)]
    return [coefficients[0], *minors, coefficients[-1]]


def disc_to_half_plane(coefficients: list[sp.Expr]) -> list[sp.Expr]:
    degree, w = len(coefficients) - 1, sp.Dummy()
    mapped = sp.expand(sum(c * (w + 1) ** (degree - k) * (w - 1) ** k for k, c in enumerate(coefficients)))
    return [mapped.coeff(w, power) for power in range(degree, -1, -1)]


def main() -> None:
    model = json.loads(Path(sys.argv[1]).read_text())
    real = {*model["variables"], *model.get("real_parameters", ())}
    words = set(re.findall(r"[A-Za-z]\w*\b(?!\()", " ".join([*model["rhs"], *model.get("totals", ()), *real])))
    names = {w: sp.Symbol(w, real=True) if w in real else sp.Symbol(w, positive=True) for w in words - {"pi"}}
    rates = {names[v]: sp.sympify(f, names, rational=True) for v, f in zip(model["variables"], model["rhs"])}
    for total in model.get("totals", ()):
        equation = sp.Eq(*(sp.sympify(side, names) for side in total.split("=")))
        last = [v for v in rates if equation.has(v)][-1]
        (value,) = sp.solve(equation, last)
        rates = {v: f.subs(last, value) for v, f in rates.items() if v != last}
    discrete, variables = model["time"] == "discrete", list(rates)
    jacobian = sp.Matrix(list(rates.values())).jacobian(variables)
    for point in sp.solve([f - v if discrete else f for v, f in rates.items()], variables, dict=True):
        simplified = [sp.simplify(e) for e in point.values()]
        if any(e.is_real is False for e in simplified):
            continue
        matrix = jacobian.subs(point).applyfunc(sp.simplify)
        coefficients = matrix.charpoly().all_coeffs()
        tests = routh_hurwitz(disc_to_half_plane(coefficients) if discrete else coefficients)
        print(simplified, matrix, sp.simplify(matrix.trace()), sp.simplify(matrix.det()), list(map(sp.simplify, tests)))


if __name__ == "__main__":
    main()
