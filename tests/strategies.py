"""Random expressions for property tests."""

import sympy as sp
from hypothesis import strategies as st

SYMBOLS = sp.symbols("a b x y")
_leaves = st.sampled_from([*SYMBOLS, *map(sp.Rational, ("1", "2", "-3", "1/2"))])


def _combined(parts):
    pairs = st.tuples(parts, parts)
    return st.one_of(
        pairs.map(lambda p: p[0] + p[1]),
        pairs.map(lambda p: p[0] - p[1]),
        pairs.map(lambda p: p[0] * p[1]),
        pairs.filter(lambda p: sp.cancel(p[1]) != 0).map(lambda p: p[0] / p[1]),
        parts.map(lambda e: e**2),
    )


rational = st.recursive(_leaves, _combined, max_leaves=8)
_wrapped = st.sampled_from(
    [lambda e: e, lambda e: sp.exp(-e / (1 + e**2)), lambda e: sp.sqrt(1 + e**2), lambda e: sp.log(2 + e**2), sp.sin]
)
# e to a plain number is left out: the language reads that e as a parameter.
_varying = rational.filter(lambda e: sp.cancel(e).free_symbols)
general = st.builds(lambda first, wrap, inner, last: first * wrap(inner) + last, rational, _wrapped, _varying, rational)
AT = dict(zip(SYMBOLS, map(sp.Rational, ("17/13", "7/19", "31/11", "23/29"))))


def close(first, second):
    return abs(sp.N((first - second).xreplace(AT), 40, maxn=60)) < 1e-25
