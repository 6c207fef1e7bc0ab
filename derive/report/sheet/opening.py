"""The model as it was read, what is assumed, and the table of results."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derive.algebra.conditions import Condition, Inequality, nonzero, positive
from derive.algebra.formula import (
    Brackets,
    Formula,
    Name,
    Number,
    Power,
    Quotient,
    Row,
    Sign,
    Subscript,
    Sum,
    chain,
    equal,
    replaced,
)
from derive.algebra.tidy import size
from derive.analysis.derivation import Derivation
from derive.analysis.equilibrium import Equilibrium
from derive.language.names import is_one_symbol, stem_and_subscript
from derive.report.document import Code, Prose, joined, prose
from derive.report.sheet.context import Sheet
from derive.report.typeset import ZERO, with_values
from derive.report.width import inline_width, width
from derive.report.writer import capitalised

HOPELESS_SIZE = 400  # no rearranging would fit this into a cell
MAX_PARTIAL_SIZE = 3000
MAX_CELL = 15  # ems that cannot be broken
MAX_POINT = 21


def at_time(sheet: Sheet, variable: sp.Symbol, offset: int) -> Formula:
    index: Formula = Name(sheet.model.index)
    if offset:
        index = Sum((("+", index), ("+" if offset > 0 else "-", Number(str(abs(offset))))))
    if stem_and_subscript(variable.name)[1] or not is_one_symbol(variable.name):
        return Row((Name(variable.name), Brackets((index,))))
    return Subscript(Name(variable.name), index)


def by_time(top: Formula, order: int = 1, time: str = "t") -> Formula:
    if order == 1:
        return Quotient(Row((Sign("d"), top)), Row((Sign("d"), Name(time))))
    return Quotient(
        Row((Power(Sign("d"), Number(str(order))), top)), Row((Sign("d"), Power(Name(time), Number(str(order)))))
    )


def equation(sheet: Sheet, variable: sp.Symbol, right: Formula, named: bool = True) -> Formula:
    model, name = sheet.model, Name(variable.name)
    left = by_time(name)
    if model.change_form:
        left = Row((Sign("Δ"), name))
    elif model.discrete:
        left = at_time(sheet, variable, 1)
        right = replaced(right, {Name(v.name): at_time(sheet, v, 0) for v in model.variables})
        name = at_time(sheet, variable, 0)  # type: ignore[assignment]
    if not named:
        return equal(left, right)
    return equal(
        left,
        right,
        Row((sheet.rate(variable), Brackets((name,)))) if len(sheet.variables) == 1 else sheet.rate(variable),
    )


def state_model(sheet: Sheet, named: bool = True, introduce: bool = True) -> None:
    model = sheet.model
    named = named and not model.totals and not sheet.brief
    sheet.display(
        *(equation(sheet, v, sheet.typeset.as_typed(f), named) for v, f in zip(model.variables, model.written))
    )
    if not introduce:
        return
    if sheet.names:
        sheet.add(
            "model.names", names=[sheet.say("model.name", symbol=s, words=words) for s, words in sheet.names.items()]
        )
    for extra in model.auxiliaries:
        meaning = (
            at_time(sheet, extra.of, -extra.order) if model.discrete else by_time(Name(extra.of.name), extra.order)
        )
        sheet.add(
            "model.auxiliary",
            definition=equal(at_time(sheet, extra.symbol, 0) if model.discrete else Name(extra.symbol.name), meaning),
        )


def state_assumptions(sheet: Sheet, with_thresholds: bool = True) -> None:
    model = sheet.model
    plain = [p for p in model.parameters if positive(p) in model.assumptions]
    others = [a for a in model.assumptions if not (a.expression.is_Symbol and a.relation == ">")]
    bounded = {
        s
        for i in (*model.assumptions, *model.domain)
        if len(i.expression.free_symbols) == 1
        for s in i.expression.free_symbols
    }
    tied = {s for bound in model.domain if not bound.expression.is_Symbol for s in bound.expression.free_symbols}
    populations = [v for v in model.variables if Inequality(v, ">=") in model.domain and v not in tied]
    claims: list[Formula | Prose] = []
    if plain:
        claims.append(sheet.say("model.positive", every=len(plain) == len(model.parameters), names=plain))
    claims += sheet.inequalities(others)
    if populations:
        claims.append(chain(Brackets(tuple(Name(v.name) for v in populations), ""), ">=", ZERO))
    claims += sheet.inequalities([bound for bound in model.domain if bound.expression not in populations])
    if real := [s for s in (*model.parameters, *model.variables) if s not in bounded]:
        claims.append(sheet.say("model.real", names=real))
    sheet.add(capitalised(sheet.say("model.assumed", claims=claims)))
    if model.thresholds and with_thresholds:
        sheet.add(
            "model.thresholds", definitions=[equal(Name(t.name), sheet.formula(e)) for t, e in model.thresholds.items()]
        )
    sheet.end()


def say_how_to_change(sheet: Sheet) -> None:
    model = sheet.model
    variable = model.variables[0]
    lines = [f"{p} real" if positive(p) in model.assumptions else f"{p} > 0" for p in model.parameters[:1]]
    lines.append(f"{variable} real" if model.nonnegative(variable) else f"{variable} >= 0")
    sheet.end()
    sheet.add("model.how_to_change", lines=list(map(Code, lines)))
    sheet.end(small=True)


def use_totals(sheet: Sheet) -> None:
    model, system = sheet.model, sheet.derivation.system
    if not system or not model.totals:
        return
    totals = [equal(sheet.formula(t.combination), sheet.formula(t.amount)) for t in model.totals]
    values: dict[Formula, Formula] = {Name(v.name): sheet.formula(e) for v, e in system.eliminated.items()}
    sheet.section("totals.heading", count=len(totals))
    sheet.add("totals.kept", totals=totals, discrete=model.discrete, declared=all(t.declared for t in model.totals))
    sheet.add("totals.put", values=[equal(name, value) for name, value in values.items()], count=len(system.variables))
    written = dict(zip(model.variables, model.written))
    sheet.display(
        *(equation(sheet, v, with_values(sheet.typeset.as_typed(written[v]), values)) for v in system.variables)
    )


def _fits(sheet: Sheet, condition: Condition) -> bool:
    if sum(size(i.expression) for i in condition.inequalities()) > HOPELESS_SIZE:
        return False
    parts = list(map(sheet.inequality, condition.inequalities()))
    return max(map(width, parts)) <= MAX_CELL and sum(map(width, parts)) <= 3 * MAX_CELL


def _if(sheet: Sheet, condition: Condition, index: int) -> Prose:
    is_starred = not condition.free_symbols.isdisjoint(sheet.derivation.equilibria[index].abbreviations)
    return (
        sheet.say("summary.if", condition=condition)
        if sheet.is_appendix or (_fits(sheet, condition) and not is_starred)
        else sheet.say("summary.see_below")
    )


def in_general(sheet: Sheet, condition: Condition) -> Condition:
    """The condition without the domain itself, and the coincidences that the sheet has set aside."""
    aside = sheet.derivation.survey.set_aside if sheet.derivation.survey else ()
    plain = {*map(nonzero, aside), *sheet.model.domain}
    return Condition(tuple(tuple(i for i in case if i not in plain) for case in condition.cases))


def feasible_cell(sheet: Sheet, index: int) -> Prose:
    feasible = in_general(sheet, sheet.derivation.equilibria[index].feasible)
    return sheet.say("summary.always") if feasible.always else _if(sheet, feasible, index)


def stable_cell(sheet: Sheet, index: int) -> Prose:
    equilibrium = sheet.derivation.equilibria[index]
    stable, criterion, beyond = equilibrium.stable, equilibrium.criterion, equilibrium.beyond
    if beyond and (stable is None or (criterion and criterion.is_marginal)):
        name, condition = beyond.verdicts[0]
        conditions = [c for c in (condition, criterion and criterion.apart_from_marginal) if c and not c.always]
        return sheet.say("summary.beyond", verdict=sheet.say(f"verdict.{name}"), conditions=conditions)
    if stable is None or criterion is None:
        return sheet.say("summary.undecided")
    if criterion.is_marginal:
        if not attracts_across(equilibrium, sheet):
            return sheet.say("summary.undecided")
        rest = criterion.apart_from_marginal
        return sheet.say("summary.attracting", condition=Prose() if rest.always else _if(sheet, rest, index))
    if stable.always:
        return sheet.say(
            "summary.always" if in_general(sheet, equilibrium.feasible).always else "summary.whenever_feasible"
        )
    if stable.never:
        kinds = equilibrium.classification.kinds
        return sheet.say("summary.never", saddle=[kind.name for kind in kinds] == ["saddle"])
    return _if(sheet, stable, index)


def attracts_across(equilibrium: Equilibrium, sheet: Sheet) -> bool:
    """Whether the only eigenvalues that do not decide are those along a line or curve of equilibria."""
    parts = equilibrium.criterion.parts if equilibrium.criterion else ()
    marginal = [part for part in parts if part.is_marginal]
    along = [p for p in marginal if p.eigenvalue and p.eigenvalue.best == int(sheet.model.discrete)]
    return 0 < equilibrium.located.solution.dimension == len(along) == len(marginal) < len(sheet.variables)


def listed(derivation: Derivation) -> Sequence[Equilibrium]:
    """All of them; but of a partial answer, only as many as can be read, and written up in the time that is left."""
    if derivation.complete:
        return derivation.equilibria
    total = 0.0
    for count, equilibrium in enumerate(derivation.equilibria):
        parts = [*equilibrium.point.values(), *(i.expression for i in equilibrium.feasible.inequalities())]
        total += sum(map(size, parts)) + len(equilibrium.point) ** 2
        if count and total > MAX_PARTIAL_SIZE:
            return derivation.equilibria[:count]
    return derivation.equilibria


def summarise(sheet: Sheet) -> None:
    derivation = sheet.derivation
    if not derivation.complete:
        found_all = derivation.survey is not None and derivation.survey.complete and not derivation.withheld
        sheet.paragraph("summary.incomplete", found_all=found_all)
    elif not derivation.equilibria:
        sheet.paragraph("summary.none")
    rows = []
    with sheet.starred():
        for index, equilibrium in enumerate(listed(derivation)):
            rows.append(
                [_point_cell(sheet, index, equilibrium), feasible_cell(sheet, index), stable_cell(sheet, index)]
            )
    if rows:
        header = [
            sheet.say("summary.point", state=sheet.state),
            sheet.say("summary.feasible"),
            sheet.say("summary.stable"),
        ]
        sheet.table(header, rows)
    if left_out := len(derivation.equilibria) - len(rows):
        sheet.paragraph("summary.left_out", count=left_out)


def _point_cell(sheet: Sheet, index: int, equilibrium: Equilibrium) -> Prose:
    solution, point = equilibrium.located.solution, sheet.point(equilibrium)
    if inline_width(point) > MAX_POINT - len(sheet.model.variables) and not sheet.is_appendix:
        point = sheet.coordinates(
            [sheet.star(e if inline_width(sheet.star(e)) < 4 else v) for v, e in equilibrium.point.items()]
        )
    shown = equal(sheet.label(index), point) if sheet.uses_labels else point
    if solution.where:
        equations = [equal(sheet.defining(w, solution.free), ZERO) for w in solution.where]
        is_short = sum(map(width, equations)) < MAX_POINT - 4 or sheet.is_appendix
        return sheet.say("summary.implicit", point=shown, equations=equations if is_short else [])
    notes = [sheet.say("summary.integers", names=solution.integers)] if solution.integers else []
    return joined(
        [prose(shown), *notes, *([sheet.say("summary.free", names=solution.free)] if solution.free else [])], ", "
    )
