"""Plain numerical mathematics, which shares nothing with derive, to judge its JSON by."""

import itertools
import keyword
import re
from functools import cache

import mpmath
import numpy as np
import sympy as sp
from scipy.optimize import least_squares


@cache
def parse(text):
    names = set(re.findall(r"[A-Za-z_]\w*(?![\w(])", text)) - {"pi", "True", "False"}
    safe = re.sub(r"[A-Za-z_]\w*", lambda m: m[0] + "_" * (keyword.iskeyword(m[0]) and m[0] in names), text)
    return sp.sympify(sp.parse_expr(safe, {name + "_" * keyword.iskeyword(name): sp.Symbol(name) for name in names}))


@cache
def _compiled(expression):
    symbols = sorted(expression.free_symbols, key=str)
    return [s.name for s in symbols], sp.lambdify(symbols, expression, "mpmath", dummify=True)


def value(expression, at):
    """A float or a truth value; NaN where it is not real."""
    expression = parse(expression) if isinstance(expression, str) else expression
    if isinstance(expression, sp.And | sp.Or):
        return (all if isinstance(expression, sp.And) else any)(value(part, at) for part in expression.args)
    if isinstance(expression, sp.Rel):
        gap = value(expression.lhs - expression.rhs, at)
        return not np.isnan(gap) and bool(expression.func(gap, 0))
    if expression in (sp.true, sp.false):
        return bool(expression)
    names, function = _compiled(expression)
    with mpmath.workdps(30):
        try:
            result = complex(function(*(mpmath.mpf(float(at[name])) for name in names)))
        except ZeroDivisionError:
            return np.nan
    return result.real if abs(result.imag) < 1e-20 else np.nan


def same(first, second, low=0.3, high=3):
    """Whether two expressions or conditions agree at seeded values."""
    first, second = parse(first), parse(second)
    random = np.random.default_rng(1)
    points = [{s.name: random.uniform(low, high) for s in first.free_symbols | second.free_symbols} for _ in range(80)]
    return all(np.isclose(value(first, at), value(second, at), equal_nan=True) for at in points)


class Numerics:
    def __init__(self, model):
        self.model, self.names = model, model["variables"]
        self.discrete, self.signed = model["time"] == "discrete", model["domain"] == "real"
        x, rhs = list(map(sp.Symbol, self.names)), sp.Matrix([parse(f) for f in model["rhs"]])
        totals = [parse(left) - parse(right) for left, right in (t.split("=") for t in model.get("totals", ()))]
        rest = sp.Matrix([*(rhs - sp.Matrix(x) if self.discrete else rhs), *totals])
        parameters = sorted(rest.free_symbols - set(x), key=str)
        self.parameters = [p.name for p in parameters]
        self._rest, self._slopes, self._jacobian = (
            sp.lambdify([x, parameters], m, dummify=True) for m in (rest, rest.jacobian(x), rhs.jacobian(x))
        )
        normals = np.array(sp.Matrix(totals).jacobian(x), float) if totals else np.zeros((0, len(x)))
        self._tangent = np.linalg.svd(normals)[2][len(totals) :].T if totals else np.eye(len(x))

    def draw(self, random):
        while True:
            signs = {p: random.choice([-1, 1]) for p in self.model.get("real_parameters", ())}
            at = {p: signs.get(p, 1) * np.exp(random.uniform(-1.5, 1.5)) for p in self.parameters}
            if all(value(assumption, at) for assumption in self.model.get("assume", ())):
                return at

    def _call(self, function, x, at):
        with np.errstate(all="ignore"):
            return np.array(function(np.array(x, float), np.array([at[p] for p in self.parameters])), float)

    def residual(self, x, at):
        return self._call(self._rest, x, at).ravel()

    def jacobian(self, x, at):
        return self._tangent.T @ self._call(self._jacobian, x, at) @ self._tangent

    def margin(self, x, at):
        """Negative where the point is stable."""
        values = np.linalg.eigvals(self.jacobian(x, at))
        return np.abs(values).max() - 1 if self.discrete else values.real.max()

    def roots(self, at, random, starts=12):
        found = []
        for _ in range(starts * len(self.names)):
            start = np.exp(random.uniform(-2.5, 2.5, len(self.names))) * (
                random.choice([-1, 1], len(self.names)) if self.signed else 1
            )
            try:
                fit = least_squares(
                    self.residual,
                    start,
                    lambda x, at: self._call(self._slopes, x, at),
                    method="lm",
                    args=(at,),
                    xtol=1e-15,
                    ftol=1e-15,
                    gtol=1e-15,
                    max_nfev=150,
                )
            except ValueError:
                continue
            x = np.where(np.abs(fit.x) < 1e-9, 0, fit.x)
            is_clear = ((x == 0) | (np.abs(x) > 1e-4)).all() and np.abs(x).max() < 25 and (self.signed or x.min() >= 0)
            is_root = (
                np.abs(self.residual(x, at)).max() < 1e-11 and np.abs(self._call(self._slopes, x, at)).max() > 1e-4
            )
            if is_clear and is_root and not any(np.allclose(x, other, atol=1e-5) for other in found):
                found.append(x)
        return found


def _members(entry, at):
    for counts in itertools.product(range(-9, 10), repeat=len(entry["integers"])):
        here = at | dict(zip(entry["integers"], counts))
        if value(entry["feasible"], here):
            yield [value(e, here) for e in entry["point"].values()], here


def _check_point(entry, x, at, numerics):
    assert np.abs(numerics.residual(x, at)).max() < 1e-7 * (1 + np.abs(x).max() ** 3), (
        f"{entry['point']} is no equilibrium"
    )
    assert numerics.signed or min(x) >= -1e-12, f"{entry['point']} is not feasible"
    matrix = numerics.jacobian(x, at)
    if not np.isfinite(matrix).all():
        return
    scale = 1 + np.abs(matrix).max()
    if len(matrix) == len(x):
        assert np.allclose([[value(e, at) for e in row] for row in entry["jacobian"]], matrix, atol=1e-6 * scale)
    assert np.isclose(value(entry["trace"], at), np.trace(matrix), atol=1e-6 * scale)
    assert np.isclose(value(entry["determinant"], at), np.linalg.det(matrix), atol=1e-6 * scale ** len(x))
    if abs(margin := numerics.margin(x, at)) > 1e-6 * scale:
        assert value(entry["stable"], at) == (margin < 0), f"the stability of {entry['point']} at {at}"


def judge(model, data, draws=4, seed=0):
    """Assert that every claim holds and no root is missing. Returns how many points were compared."""
    numerics, random, compared = Numerics(model), np.random.default_rng(seed), 0
    for _ in range(draws if numerics.parameters else 1):
        at = numerics.draw(random)
        for entry in data["equilibria"]:
            if not any(s.name in numerics.names for e in entry["point"].values() for s in parse(e).free_symbols):
                for x, here in _members(entry, at):
                    if np.abs(x).max() < 1e6:
                        _check_point(entry, x, here, numerics)
                        compared += 1
        for x in numerics.roots(at, random):
            here = at | dict(zip(numerics.names, x))
            covering = [
                (entry, full)
                for entry in data["equilibria"]
                if all(
                    abs(value(w, here)) < 1e-6 * (1 + sum(abs(value(t, here)) for t in sp.Add.make_args(parse(w))))
                    for w in entry["where"]
                )
                for point, full in _members(entry, here)
                if np.allclose(point, x, atol=1e-5)
            ]
            assert covering, f"the equilibrium {x} is missing at {at}"
            _check_point(covering[0][0], x, covering[0][1], numerics)
            compared += 1
    return compared
