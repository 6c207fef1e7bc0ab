"""Judge one claim against one belief."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp
from flint import arb

from derive.algebra.conditions import ALWAYS, NEVER, Condition, Inequality, vanishing
from derive.algebra.facts import Facts
from derive.algebra.field import coefficients
from derive.algebra.formula import Chain, Formula, Grid, Name, Number, Power, Sum, names_in, rebuilt, value_of, walk
from derive.algebra.numeric import Ball, evaluate
from derive.algebra.roots import roots_of
from derive.algebra.simplify import substitute
from derive.analysis.derivation import Derivation
from derive.language.assumptions import compare
from derive.marking import claims
from derive.marking.beliefs import Belief, conjunction, product_of
from derive.marking.claims import Characteristic, Eigenvalues, Eigenvector, Property, Relation, Written
from derive.marking.evidence import OPEN, PROVED, Evidence, Finding, rounding_range

UNKNOWN = sp.Symbol(claims.EIGENVALUE)


class Unavailable(Exception):
    """The claim is about something that this point does not have, or that could not be worked out."""


@dataclass(frozen=True, slots=True)
class Result:
    """A finding, with what is needed to explain it."""

    finding: Finding
    reason: str = ""  # the key of a sentence
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def holds(self) -> bool | None:
        return self.finding.holds


RIGHT = Result(PROVED)


def first_failure(results: Iterator[Result]) -> Result:
    """The first that is refuted; else the first that is open; else right."""
    worst = RIGHT
    for result in results:
        if result.holds is False:
            return result
        worst = result if worst.holds else worst
    return worst


class Judge:
    def __init__(self, derivation: Derivation) -> None:
        self.model = derivation.model
        self.has_values = bool(self.model.values) or not self.model.parameters
        self._given = {abs(v) for v in self.model.values.values()} | {
            sp.Rational(p.text) for f in self.model.written for p in walk(f) if isinstance(p, Number)
        }
        self._evidence: dict[tuple[Any, ...], Evidence] = {}

    def evidence(self, belief: Belief, at_values: bool = False) -> Evidence:
        key = (belief.feasible, belief.where, bool(belief.point), at_values)
        if key not in self._evidence:
            conditions = [
                Condition.all_of(a)
                for a in (*self.model.assumptions, *self.model.domain, *map(vanishing, belief.where))
            ]
            conditions.append(belief.feasible)
            if at_values:
                conditions = [c.replace(self.model.values) for c in conditions]
            self._evidence[key] = Evidence(Facts(*(c for c in conditions if c.free_symbols)))
        return self._evidence[key]

    def value(self, formula: Formula, belief: Belief) -> sp.Expr:
        return self.meaning(value_of(formula), belief)

    def meaning(self, expression: sp.Expr, belief: Belief) -> sp.Expr:
        """With the point, the model's thresholds and the named quantities put in."""
        rates = {sp.Symbol(f"{v}'"): f for v, f in zip(self.model.variables, self.model.rhs)}
        expression = expression.xreplace(rates | dict(self.model.thresholds))
        known = {sp.Symbol(claims.IMAGINARY): sp.I, **belief.point}
        for symbol in expression.free_symbols - {UNKNOWN, *known}:
            if symbol.name.startswith("Z") and symbol.name not in self.model.names:
                known[symbol] = belief.quantity(symbol.name)
                if known[symbol] is None:
                    raise Unavailable
            elif symbol.name not in self.model.names and len(symbol.name) == 1:
                known[symbol] = sp.Symbol(symbol.name, integer=True)
        return expression.xreplace(known)

    def is_numeric(self, *formulas: Formula) -> bool:
        """Whether it is written with the model's values in place of its parameters."""
        names = {name for formula in formulas for name in names_in(formula)}
        valued = {p.name for p in (*self.model.values, *self.model.thresholds)}
        return (
            self.has_values
            and names.isdisjoint(valued)
            and not any(
                n.startswith("Z") and n not in (claims.EIGENVALUE, claims.IMAGINARY) for n in names - self.model.names
            )
        )

    def rounded(self, formula: Formula, margins: dict[sp.Symbol, Ball], approximate: bool = False) -> Formula:
        """The formula with a symbol for each decimal that may have been rounded."""
        alone = sum(isinstance(p, Number) for p in walk(formula)) == 1 and not names_in(formula)

        def visit(part: Formula) -> Formula:
            if isinstance(part, Power):
                return Power(visit(part.base), part.exponent)
            if not isinstance(part, Number):
                return rebuilt(part, visit)
            if (part.text.isdigit() and not (approximate and alone)) or (
                not alone and sp.Rational(part.text) in self._given
            ):
                return part
            margins[symbol := sp.Symbol(f"_rounded{len(margins)}")] = rounding_range(part.text)
            return Name(symbol.name)

        return visit(formula)

    def equal(
        self, truth: sp.Expr, written: Formula, belief: Belief, approximate: bool = False, numeric: bool = False
    ) -> Result:
        """In general; or, if it is written in numbers, at the model's values and to the digits written."""
        claimed = self.value(written, belief)
        at_values = belief.is_numeric or numeric or self.is_numeric(written)
        finding = self.vanishes(truth - claimed, belief, at_values, truth.free_symbols | claimed.free_symbols)
        if at_values and not finding.holds:
            margins: dict[sp.Symbol, Ball] = {}
            loose = self.value(self.rounded(written, margins, approximate), belief)
            if margins:
                finding = self.vanishes(truth - loose, belief, True, claimed.free_symbols, margins)
        details = {"written": written, "claimed": claimed, "truth": truth, "at_values": at_values}
        return Result(finding, "differs", details)

    def vanishes(
        self,
        gap: sp.Expr,
        belief: Belief,
        at_values: bool,
        symbols: Any = (),
        margins: Mapping[sp.Symbol, Ball] | None = None,
    ) -> Finding:
        values = self.model.values if at_values else {}
        gap = gap.xreplace(values)
        if gap.has(sp.zoo, sp.nan):
            return Finding(False)
        parts = [gap]
        if gap.has(sp.I):
            real, imaginary = sp.expand(gap).as_independent(sp.I, as_Add=True)
            parts = [real, sp.expand(imaginary / sp.I)]
        evidence = self.evidence(belief, at_values)
        findings = [evidence.zero(part, margins, set(symbols) - set(values)) for part in parts]
        if len(parts) == 2 and any(
            p.is_Pow and not p.exp.is_Integer and evidence.facts.sign(p.base) != 1 for p in gap.atoms(sp.Pow)
        ):
            return PROVED if all(f.holds for f in findings) else OPEN  # A root may hide a further imaginary part.
        return next((f for f in findings if f.holds is False), PROVED if all(f.holds for f in findings) else OPEN)

    def relation(self, claim: Relation, belief: Belief) -> Result:
        chain = claim.chain
        if claim.condition is not None:
            return self.regions(claim.condition, self.condition(((chain,),), belief), belief)
        if any(isinstance(part, Grid) for part in chain.parts):
            return first_failure(self._matrix_links(chain, belief))
        return first_failure(self._links(chain, belief))

    def _links(self, chain: Chain, belief: Belief) -> Iterator[Result]:
        head = chain.parts[0]
        for link, (relation, side) in enumerate(zip(chain.relations, chain.parts[1:]), 1):
            details = {"link": link if len(chain.parts) > 2 else 0, "head": head, "before": chain.parts[link - 1]}
            if relation in "=≈":
                first, second = (side, head) if self.is_numeric(head) and not self.is_numeric(side) else (head, side)
                result = self.equal(self.value(first, belief), second, belief, relation == "≈")
            else:
                stated = Condition.all_of(compare(self.value(head, belief), relation, self.value(side, belief)))
                result, head = self._always(stated, belief, self.has_values), side
                details["statement"] = Chain(chain.parts[link - 1 : link + 1], (relation,))
            yield replace(result, details={**result.details, **details})

    def _always(self, stated: Condition, belief: Belief, may_be_numeric: bool) -> Result:
        negations = stated.negated()
        finding = OPEN if belief.is_numeric else self.evidence(belief).never(negations[0], (), *negations[1:])
        if not finding.holds and may_be_numeric:
            negations = stated.replace(self.model.values).negated()
            finding = self.evidence(belief, True).never(negations[0], (), *negations[1:])
        return Result(finding, "fails")

    def _matrix_links(self, chain: Chain, belief: Belief) -> Iterator[Result]:
        head, *sides = chain.parts
        truth = (
            tuple(tuple(self.value(e, belief) for e in row) for row in head.rows)
            if isinstance(head, Grid)
            else belief.matrix
        )
        if truth is None:
            raise Unavailable
        for link, (relation, grid) in enumerate(zip(chain.relations, sides), 1):
            if not isinstance(grid, Grid) or [len(row) for row in grid.rows] != [len(row) for row in truth]:
                yield Result(Finding(False), "size", {"size": len(truth)})
                return
            is_numeric = self.is_numeric(grid)
            for i, j in itertools.product(range(len(truth)), range(len(truth[0]))):
                entry = grid.rows[i][j]
                # A 0 among symbols is a claim in general, not at the values.
                result = (
                    self.equal(truth[i][j], entry, belief, relation == "≈")
                    if is_numeric or names_in(entry)
                    else self._generally_equal(truth[i][j], entry, belief)
                )
                yield replace(
                    result,
                    details={**result.details, "entry": (i, j), "grid": grid, "link": link if len(sides) > 1 else 0},
                )

    def _generally_equal(self, truth: sp.Expr, written: Formula, belief: Belief) -> Result:
        claimed = self.value(written, belief)
        finding = self.vanishes(truth - claimed, belief, belief.is_numeric)
        return Result(
            finding, "differs", {"written": written, "claimed": claimed, "truth": truth, "at_values": belief.is_numeric}
        )

    def condition(self, written: Written, belief: Belief) -> Condition:
        def links(chain: Chain) -> Iterator[Inequality]:
            sides = [self.value(part, belief) for part in chain.parts]
            return (compare(a, "=" if r == "≈" else r, b) for a, r, b in zip(sides, chain.relations, sides[1:]))

        return Condition(tuple(tuple(i for chain in case for i in links(chain)) for case in written))

    def regions(self, written: Written | Condition, true: Condition, belief: Belief, exact: bool = False) -> Result:
        claimed = written if isinstance(written, Condition) else self.condition(written, belief)
        result = self._regions(claimed, true, self.evidence(belief), exact) if not belief.is_numeric else Result(OPEN)
        is_numeric = isinstance(written, Condition) or (
            len(self.model.values) < len(self.model.parameters) and self.is_numeric(*itertools.chain(*written))
        )
        if not result.holds and self.has_values and (belief.is_numeric or is_numeric):
            claimed, true = (c.replace(self.model.values) for c in (claimed, true))
            at_values = self._regions(
                claimed if isinstance(written, Condition) else _snapped(claimed, written, true),
                true,
                self.evidence(belief, True),
                exact,
            )
            return replace(at_values, details={**result.details, **at_values.details, "at_values": True})
        return result

    @staticmethod
    def _regions(claimed: Condition, true: Condition, evidence: Evidence, exact: bool) -> Result:
        enough, needed = evidence.same_region(claimed, true)
        details = {
            "claimed": claimed,
            "true": true,
            "enough": enough.holds,
            "needed": needed.holds,
            "evidence": evidence,
        }
        if enough.holds is False or needed.holds is False:
            return Result(enough if enough.holds is False else needed, "region", details)
        if exact and (edge := evidence.on_boundary(claimed, true)).holds is False:
            return Result(edge, "boundary", details)
        return Result(PROVED if enough.holds and needed.holds else OPEN, "region", details)

    def property(self, claim: Property, belief: Belief) -> Result:
        words = [word for word in claim.words if word != "feasible"]
        if not belief.point:
            raise Unavailable
        if "feasible" in claim.words or belief.feasible.never:
            regions = [belief.feasible] * ("feasible" in claim.words)
            belief = replace(belief, feasible=ALWAYS)
        else:
            regions = []
        true = conjunction([*regions, *(self._region(word, belief) for word in words)])
        if true is None:
            raise Unavailable
        stated: Written | Condition = claim.condition or ALWAYS
        if claim.is_denied and claim.condition is None:
            stated = NEVER
        elif claim.is_denied and (true := conjunction(true.negated())) is None:
            raise Unavailable
        return self.regions(
            stated, true, belief, exact=words in (["stable"], ["unstable"]) and not claim.is_denied and not regions
        )

    def _region(self, word: str, belief: Belief) -> Condition | None:
        known = belief.equilibrium
        if known is None or not known.is_analysed:
            return belief.region(word, self.model.discrete)
        criterion = known.criterion
        if criterion is not None and not criterion.is_marginal:
            if word in ("stable", "unstable") and known.stable is not None and criterion.stable == known.stable:
                stable = known.stable.replace(known.stand_ins)
                return stable if word == "stable" else _outside(stable)
            return NEVER if word == "semi-stable" else belief.region(word, self.model.discrete)
        verdict = {"neutral": "neutrally stable", "source": "unstable"}.get(word, word)
        if word not in ("stable", "unstable", "neutral", "semi-stable") and (word != "source" or len(belief.point) > 1):
            return belief.region(word, self.model.discrete)
        rest = criterion.apart_from_marginal.replace(known.stand_ins) if criterion else ALWAYS
        if not known.located.is_isolated:
            # Along a line of equilibria, these words can only mean what happens across it.
            return _outside(rest) if word == "unstable" else rest if word != "semi-stable" else NEVER
        if known.beyond is None or (verdict != "semi-stable" and known.beyond.verdicts[0][0] == "semi-stable"):
            return None if known.beyond is None or verdict == "unstable" or 0 in known.point.values() else NEVER
        found = conjunction([rest, dict(known.beyond.verdicts).get(verdict, NEVER).replace(known.stand_ins)])
        others = _outside(rest) if verdict == "unstable" else NEVER
        return found and others and Condition(found.cases + others.cases)

    def _numbers(self, formulas: Sequence[Formula], belief: Belief) -> bool:
        return belief.is_numeric or self.is_numeric(*formulas)

    def eigenvalues(self, claim: Eigenvalues, belief: Belief) -> Result:
        if not belief.factors:
            raise Unavailable
        true, values = belief.characteristic, [self.value(f, belief) for f in claim.values]
        at_values = self._numbers(claim.values, belief)
        symbols = set().union(*(e.free_symbols for e in (*true, *values)))
        size = len(true) - 1
        if claim.are_all and len(set(values)) == 1 == len(values):
            values *= size  # "eigenvalues -1" says that it is repeated
        if claim.are_all and len(values) != size:
            return Result(Finding(False), "count", {"size": size, "values": values, "at_values": at_values})
        if claim.are_all:
            gaps = [sp.expand(a) - b for a, b in zip(product_of([(sp.S.One, -v) for v in values]), true)]
        else:
            gaps = [sp.expand(sp.Add(*(c * v**k for k, c in enumerate(reversed(true))))) for v in values]
        result = first_failure(Result(self.vanishes(gap, belief, at_values, symbols)) for gap in gaps)
        if at_values and not result.holds and self._round_to(claim, belief):
            return RIGHT
        return Result(result.finding, "eigenvalues", {"values": values, "at_values": at_values})

    def _round_to(self, claim: Eigenvalues, belief: Belief) -> bool:
        """Whether the eigenvalues round to the decimals written."""
        true = [c.xreplace(self.model.values) for c in belief.characteristic]
        if any(c.free_symbols for c in true):
            return False
        left = [e.value for e in roots_of(true)]
        for formula in claim.values:
            near = [z for z in left if self._covers(formula, z, belief)]
            if not near:
                return False
            left.remove(min(near, key=lambda z: abs(z - complex(self.value(formula, belief)))))
        return True

    def _covers(self, formula: Formula, number: complex, belief: Belief) -> bool:
        terms = formula.terms if isinstance(formula, Sum) else (("+", formula),)
        margins: dict[sp.Symbol, Ball] = {}
        given, self._given = self._given, set()
        loose = sp.expand(self.value(Sum(tuple((sign, self.rounded(term, margins)) for sign, term in terms)), belief))
        self._given = given
        parts = loose.coeff(sp.I, 0), loose.coeff(sp.I, 1)
        if loose.free_symbols - set(margins):
            return False
        return all(
            evaluate(part, margins).overlaps(arb(x, 1e-12 * abs(number)))
            for part, x in zip(parts, (number.real, number.imag))
        )

    def characteristic(self, claim: Characteristic, belief: Belief) -> Result:
        if not belief.factors:
            raise Unavailable
        true = sp.Add(*(c * UNKNOWN**k for k, c in enumerate(reversed(belief.characteristic))))

        def results() -> Iterator[Result]:
            for form in claim.forms:
                parts = coefficients(substitute(self.value(form, belief), {}, self.evidence(belief).facts), UNKNOWN)
                if not parts or len(parts) != len(belief.characteristic):
                    yield Result(Finding(False), "degree", {"size": len(belief.characteristic) - 1})
                else:
                    yield self.equal(true * parts[-1], form, belief)

        return first_failure(results())

    def eigenvector(self, claim: Eigenvector, belief: Belief) -> Result:
        if belief.matrix is None:
            raise Unavailable
        written = [*claim.components, *([claim.value] if claim.value else [])]
        at_values, margins = self._numbers(written, belief), {}  # type: ignore[var-annotated]
        if all(self.vanishes(self.value(f, belief), belief, at_values).holds for f in claim.components):
            return Result(Finding(False), "zero_vector")

        def test(formulas: Sequence[Formula]) -> Result:
            values = [self.value(f, belief) for f in formulas]
            vector = values[: len(claim.components)]
            image = [sp.Add(*(a * b for a, b in zip(row, vector))) for row in belief.matrix or ()]
            if claim.value:
                gaps = [a - values[-1] * b for a, b in zip(image, vector)]
            else:
                gaps = [
                    image[i] * vector[j] - image[j] * vector[i]
                    for i, j in itertools.combinations(range(len(vector)), 2)
                ]
            symbols = set().union(*(e.free_symbols for e in image)) - set(margins)
            result = first_failure(Result(self.vanishes(gap, belief, at_values, symbols, margins)) for gap in gaps)
            return Result(
                result.finding,
                "eigenvector",
                {"image": image, "vector": vector, "at_values": at_values, "has_value": bool(claim.value)},
            )

        exact = test(written)
        loose = [self.rounded(f, margins) for f in written] if at_values and not exact.holds else written
        return RIGHT if margins and test(loose).holds else exact


def _outside(condition: Condition) -> Condition | None:
    """Where the condition fails, and not just on its boundary."""
    found = conjunction(condition.negated())
    return found and Condition(
        tuple(
            tuple(replace(i, relation=">") if i.relation == ">=" else i for i in case)
            for case in found.cases
            if all(i.relation != "==" for i in case)
        )
    )


def _snapped(claimed: Condition, written: Written, true: Condition) -> Condition:
    """With each rounded bound on a parameter moved to the true bound that rounds to it."""
    decimals = {
        sp.Rational(p.text): rounding_range(p.text)
        for case in written
        for chain in case
        for p in walk(chain)
        if isinstance(p, Number) and "." in p.text
    }

    def bound(inequality: Inequality) -> tuple[sp.Symbol, sp.Expr, sp.Expr] | None:
        symbols = list(inequality.expression.free_symbols)
        parts = coefficients(inequality.expression, symbols[0]) if len(symbols) == 1 else None
        return (symbols[0], -parts[0] / parts[1], parts[1]) if parts and len(parts) == 2 else None

    def snap(inequality: Inequality) -> Inequality:
        if (own := bound(inequality)) and (near := decimals.get(abs(own[1]))) is not None:
            for other in filter(None, map(bound, true.inequalities())):
                if other[0] == own[0] and near.contains(arb(float(other[1] * sp.sign(own[1])))):
                    return replace(inequality, expression=own[2] * (own[0] - other[1]))
        return inequality

    return Condition(tuple(tuple(map(snap, case)) for case in claimed.cases))
