"""The questions that are answered by calculation, each with its worked steps."""

from __future__ import annotations

import itertools
import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import sympy as sp

from derive.algebra.conditions import ALWAYS, NEVER, Condition, positive
from derive.algebra.field import coefficients, factored
from derive.algebra.formula import Brackets, Formula, Grid, Name, Product, Sum, chain, equal
from derive.algebra.matrices import Matrix, determinant, entries
from derive.algebra.reduce import reduce_all
from derive.algebra.roots import roots_of
from derive.algebra.tidy import tidy
from derive.analysis.criteria import EIGENVALUE, characteristic_coefficients
from derive.analysis.equilibrium import Equilibrium
from derive.analysis.example import NumericPoint
from derive.marking.beliefs import Belief
from derive.marking.evidence import Evidence
from derive.marking.slips import matrix_slips, reversals
from derive.quizzes.options import OPTIONS, SETS_TRIED, Answer, choose, differ, slipped
from derive.quizzes.plan import Asked
from derive.quizzes.setting import Question, Setting
from derive.report.document import Block, Prose, joined, prose
from derive.report.numbers import eigenvalue_list, is_exact
from derive.report.sheet import cases, jacobian, opening, outlook
from derive.report.sheet.context import Sheet
from derive.report.sheet.criteria import determinant_of, tell_criterion, trace_of
from derive.report.sheet.stability import tell_matrix
from derive.report.sheet.values import conclusion, eigenvalues_worked
from derive.report.sheet.verdicts import tell_verdict
from derive.report.typeset import ZERO, indexed, split_sign
from derive.report.width import inline_width


def step(setting: Setting, *writers: Callable[[Sheet], object], starred: bool = False) -> list[Block]:
    sheet = setting.sheet()
    sheet.marked = sheet.model.variables if starred else ()
    for write in writers:
        write(sheet)
    return [block for block in sheet.blocks() if block.kind != "heading"]


def equilibria(setting: Setting, asked: Asked, generator: random.Random) -> Question:
    sheet, example = setting.words, setting.example
    known: list[Equilibrium | NumericPoint] = (
        [*example.points, *example.families] if example else list(setting.general.equilibria)
    )
    size = len(sheet.model.variables)

    def show(answer: Answer) -> Prose:
        return joined(
            (sheet.coordinates(list(map(setting.show, answer[k : k + size]))) for k in range(0, len(answer), size)),
            ", ",
        )

    def are_different(first: Answer, second: Answer) -> bool:
        facts, (a, b) = (
            sheet.model.facts(),
            ([answer[k : k + size] for k in range(0, len(answer), size)] for answer in (first, second)),
        )
        return len(set(a)) == len(a) and any(all(any(differ(x, y, facts) for x, y in zip(p, q)) for q in b) for p in a)

    right = tuple(e for point in known for e in point.point.values())
    solutions = [e.located.solution for e in (example.families if example else setting.general.equilibria)]
    notes = [
        sheet.say("quiz.where", equation=equal(sheet.defining(w, s.free, marked=False), ZERO))
        for s in solutions
        for w in s.where
    ]
    notes += [sheet.say("quiz.periodic")] * bool(
        any(s.integers for s in solutions) or (example and any(p.repeats for p in example.points))
    )
    answer = joined([show(right) or sheet.say("outcome.nothing"), *notes], ", ")

    def search(own: Sheet) -> None:
        if example:
            own.add("quiz.with_values")
            opening.state_model(own, named=False, introduce=False)
        opening.use_totals(own)
        cases.tell_equilibria(own)

    steps = (
        step(setting, search),
        step(
            setting, lambda own: own.add("quiz.so_equilibria", points=answer, numerical=any(e.is_Float for e in right))
        ),
    )
    numbers = (
        tuple(
            (sheet.say("quiz.number_at", what=sheet.star(v), where=setting.where), float(e))
            for v, e in setting.point.point.items()
        )
        if setting.point
        else ()
    )
    question = Question(
        sheet.say("quiz.ask.equilibria", state=sheet.state, feasible=bool(sheet.model.domain)),
        answer,
        steps,
        numbers=numbers,
    )
    if not asked.choice or not right:
        return question
    general = [
        setting.in_symbols.point if point is setting.point and setting.in_symbols else point.point for point in known
    ]
    options, place = setting.options(
        right, tuple(e for point in general for e in point.values()), show, generator, are_different=are_different
    )
    return replace(question, options=tuple(joined([option, *notes], ", ") for option in options), right=place)


def nullclines(setting: Setting, asked: Asked, generator: random.Random) -> Question:
    sheet, meaning = setting.words, setting.derivation.meaning
    curves = meaning.nullclines if meaning else ()

    def show(answer: Answer) -> Prose:
        own = {
            v: [chain(sheet.formula(n.left), "=", setting.show(e)) for n, e in zip(curves, answer) if n.variable == v]
            for v in sheet.variables
        }
        return joined(
            (sheet.say("quiz.nullclines_of", variable=v, curves=found) for v, found in own.items() if found), "; "
        )

    def factor(own: Sheet) -> None:
        own.add("quiz.each_rate_zero")
        own.display(
            *(equal(own.formula(c), ZERO) for c in (own.derivation.system.changes if own.derivation.system else ()))
        )

    right = tuple(n.right for n in curves)
    question = Question(
        sheet.say("quiz.ask.nullclines"), show(right), (step(setting, factor), step(setting, outlook.tell_nullclines))
    )
    if not asked.choice:
        return question
    options, place = setting.options(right, right, show, generator)
    return replace(question, options=options, right=place)


def _matrix_question(
    setting: Setting,
    asked: Asked,
    generator: random.Random,
    question: Question,
    matrix: Matrix,
    source: Matrix,
    point: dict[sp.Symbol, sp.Expr],
) -> Question:
    sheet, size, system = setting.words, len(matrix), setting.derivation.system
    assert system

    def show(answer: Answer) -> Formula:
        return (
            setting.show(answer[0])
            if size == 1
            else Grid(tuple(tuple(map(setting.show, answer[k : k + size])) for k in range(0, size**2, size)))
        )

    right, source_entries = (tuple(entries(jacobian.of_changes(sheet, m))) for m in (matrix, source))
    grid = show(right)
    short = Brackets(tuple(Brackets(row, "[") for row in grid.rows), "[") if isinstance(grid, Grid) else grid
    question = replace(question, answer=prose(grid), short=prose(short) if point else Prose())
    if not asked.choice:
        return question
    wholes = [
        tuple(tidy(e.xreplace(point)) for e in entries(jacobian.of_changes(sheet, m) if slip == "transposed" else m))
        for slip, m in matrix_slips(system).items()
    ]
    options, place = setting.options(
        right, source_entries, show, generator, [w for w in wholes if not any(e.has(sp.zoo, sp.nan) for e in w)]
    )
    return replace(question, options=options, right=place)


def general_matrix(setting: Setting, asked: Asked, generator: random.Random) -> Question:
    sheet, system = setting.words, setting.derivation.system
    assert system
    setting.has_derivatives = True
    prompt = sheet.say(
        "quiz.ask.jacobian",
        community=sheet.community,
        letter=sheet.letter,
        single=len(sheet.variables) == 1,
        slope=sheet.slope_at(Name(sheet.variables[0].name)),
        change_form=sheet.model.change_form,
    )
    return _matrix_question(
        setting,
        asked,
        generator,
        Question(prompt, Prose(), (step(setting, jacobian.tell_derivatives),)),
        system.jacobian,
        system.jacobian,
        {},
    )


def matrix(setting: Setting, asked: Asked, generator: random.Random) -> Question:
    sheet, target, general = setting.words, setting.target, setting.in_symbols
    single, slope = len(sheet.variables) == 1, sheet.slope_at(sheet.star(sheet.variables[0]))

    def place(own: Sheet) -> None:
        own.add(
            "quiz.the_point", values=[equal(own.star(v), setting.show(e)) for v, e in target.point.items() if v != e]
        )
        tell_matrix(own, target)

    steps = (
        [] if setting.has_derivatives else step(setting, jacobian.tell_derivatives),
        step(setting, place, starred=True),
    )
    shown = jacobian.of_changes(sheet, setting.matrix)
    numbers = tuple(
        (
            sheet.say(
                "quiz.number_at", what=slope if single else indexed(sheet.letter, i + 1, j + 1), where=setting.where
            ),
            float(e),
        )
        for i, row in enumerate(shown)
        for j, e in enumerate(row)
        if setting.point
    )
    prompt = sheet.say(
        "quiz.ask.matrix",
        community=sheet.community,
        letter=sheet.letter,
        single=single,
        slope=slope,
        where=setting.where,
        change_form=sheet.model.change_form,
    )
    source = general.linear.explicit if general and general.linear else setting.matrix
    return _matrix_question(
        setting,
        asked,
        generator,
        Question(prompt, Prose(), steps, numbers=numbers),
        setting.matrix,
        source,
        dict(target.point),
    )


def _recall(setting: Setting, own: Sheet) -> None:
    own.add("quiz.recall")
    grid = Grid(tuple(tuple(map(setting.show, row)) for row in setting.matrix))
    if len(grid.rows) == 1:
        own.display(
            equal(
                own.slope_at(own.star(own.variables[0])), setting.show(jacobian.of_changes(own, setting.matrix)[0][0])
            )
        )
    else:
        own.display(equal(own.matrix, grid))


def trace(setting: Setting, asked: Asked, generator: random.Random) -> Question:
    sheet, here = setting.words, setting.matrix
    heads = trace_of(sheet.matrix), determinant_of(sheet.matrix)
    right = tidy(sp.Add(*(row[k] for k, row in enumerate(here)))), tidy(determinant(here))

    def show(answer: Answer) -> Prose:
        return joined((equal(head, setting.show(e)) for head, e in zip(heads, answer)), ", ")

    def work(own: Sheet, which: int) -> None:
        cells = [list(map(setting.show, row)) for row in here]
        if which == 0:
            _recall(setting, own)
            middle: list[Formula] = [Sum(tuple(split_sign(row[k]) for k, row in enumerate(cells)))]
        else:
            middle = [Sum((("+", Product((cells[0][0], cells[1][1]))), ("-", Product((cells[0][1], cells[1][0])))))] * (
                len(cells) == 2
            )
        own.add("quiz.determinant" if which else "quiz.trace")
        own.display(equal(heads[which], *middle, setting.show(right[which])))

    numbers = tuple(
        (sheet.say("quiz.number_at", what=head, where=setting.where), float(e))
        for head, e in zip(heads, right)
        if setting.point
    )
    question = Question(
        sheet.say("quiz.ask.trace", letter=sheet.matrix, where=setting.where),
        show(right),
        (step(setting, lambda own: work(own, 0)), step(setting, lambda own: work(own, 1))),
        numbers=numbers,
        short=joined(map(setting.show, right), ", "),
    )
    if not asked.choice:
        return question
    wholes = [(right[0], tidy(here[0][0] * here[1][1] + here[0][1] * here[1][0]))] * (len(here) == 2)
    general = setting.in_symbols
    sources = (general.trace, general.determinant) if general and general.trace is not None else right
    options, place = setting.options(right, sources, show, generator, wholes)
    return replace(question, options=options, right=place)


def _roots(setting: Setting, polynomial: Answer) -> list[Formula]:
    """Exact where a person would have them exact."""
    sheet, found = setting.words, []
    if any(c.is_Float for c in polynomial):
        return eigenvalue_list([e.value for e in roots_of([sp.S.One, *polynomial])])
    whole = sp.Add(*(c * EIGENVALUE**k for k, c in enumerate(reversed([1, *polynomial]))))
    for factor, times in (entry for entry in factored(whole).factors if entry[0].has(EIGENVALUE)):
        *parts, lead = coefficients(factor, EIGENVALUE) or ()
        if len(parts) == 1:
            found += [setting.show(tidy(-parts[0] / lead))] * times
        elif len(parts) == 2 and (
            factor.free_symbols != {EIGENVALUE}
            or (lead.is_Rational and max(abs(c.p * c.q) for c in (*parts, lead) if c.is_Rational) < 200)
        ):
            middle, square = tidy(-parts[1] / (2 * lead)), tidy(parts[1] ** 2 / (4 * lead**2) - parts[0] / lead)
            spread = sp.I * sp.sqrt(-square) if sheet.model.facts().sign(square) == -1 else sp.sqrt(square)
            found += [Sum((*[split_sign(sheet.formula(middle))] * (middle != 0), ("±", sheet.formula(spread))))] * times
        elif factor.free_symbols == {EIGENVALUE}:
            found += eigenvalue_list([e.value for e in roots_of([lead, *reversed(parts)])]) * times
        else:
            found.append(equal(sheet.typeset.polynomial([lead, *map(tidy, reversed(parts))], sheet.eigenvalue), ZERO))
    return found


def eigenvalues(setting: Setting, asked: Asked, generator: random.Random) -> Question:
    sheet, point = setting.words, setting.point
    here = setting.matrix
    right = (
        tuple(map(tidy, characteristic_coefficients(here)[1:]))
        if not any(e.has(sp.Float) for e in entries(here))
        else tuple(sp.Matrix(here).evalf(30).charpoly().all_coeffs()[1:])
    )

    def show(answer: Answer) -> Prose:
        return joined(_roots(setting, answer), ", ")

    def polynomial(own: Sheet) -> None:
        _recall(setting, own)
        own.add("quiz.characteristic", planar=len(here) == 2)
        own.display(equal(own.typeset.polynomial([sp.S.One, *map(setting.show, right)], own.eigenvalue), ZERO))

    values = [e.value for e in point.eigenvalues] if point else []
    decimals = eigenvalue_list(values)
    about = (
        joined(decimals, ", ")
        if values and not all(map(is_exact, values)) and decimals != _roots(setting, right)
        else Prose()
    )
    steps = (
        step(setting, polynomial),
        step(setting, lambda own: own.add("quiz.roots", roots=show(right), about=about)),
    )
    numbers = tuple(
        (sheet.say("quiz.leading_part", imaginary=bool(k), where=setting.where), x)
        for z in values[:1]
        for k, x in enumerate((z.real, abs(z.imag)))
    )
    question = Question(
        sheet.say("quiz.ask.eigenvalues", letter=sheet.matrix, where=setting.where), show(right), steps, numbers=numbers
    )
    if not asked.choice:
        return question
    options, place = setting.options(
        right, right, show, generator, [tuple((-1) ** k * c for k, c in enumerate(right, 1))]
    )
    return replace(question, options=options, right=place)


def _criterion_steps(setting: Setting) -> tuple[list[Block], ...]:
    target = setting.target
    test = step(setting, partial(_recall, setting), lambda own: tell_criterion(own, target), starred=True)
    return test, step(setting, lambda own: tell_verdict(own, target), starred=True)


def classify(setting: Setting, asked: Asked, generator: random.Random) -> Question:
    sheet, point = setting.words, setting.point
    if point is None:
        return condition(setting, asked, generator)
    size, discrete = len(sheet.variables), sheet.model.discrete
    name = point.type
    if size > 2 or (size == 1 and not discrete):
        name, names = name.split()[0].replace("saddle", "unstable"), ["stable", "unstable", "degenerate"]
    elif discrete:
        names = [f"{a} {b}" for a in ("stable", "unstable") for b in ("monotone", "oscillating")] + ["saddle"] * (
            size == 2
        )
    else:
        names = ["stable node", "unstable node", "stable focus", "unstable focus", "saddle", "centre"]
    names = list(dict.fromkeys([*names, name]))
    generator.shuffle(names)
    options = tuple(sheet.say(f"type_name.{n}") for n in names)
    steps = (
        _criterion_steps(setting)
        if setting.target.criterion
        else (
            step(setting, partial(_recall, setting), lambda own: own.display(eigenvalues_worked(own, point))),
            step(setting, lambda own: own.add(conclusion(own, point))),
        )
    )
    prompt = sheet.say("quiz.ask.classify", where=setting.where, discrete=discrete, plain=len(names) == 3)
    return Question(prompt, options[names.index(name)], steps, options, right=names.index(name))


def condition(setting: Setting, asked: Asked, generator: random.Random) -> Question:
    sheet, target = setting.words, setting.target
    stable = target.stable
    assert stable is not None

    def show(option: Condition) -> Prose:
        with sheet.starred():
            return sheet.say(
                "quiz.condition",
                always=option.always,
                never=option.never,
                condition=None if option.always or option.never else option,
            )

    question = Question(
        sheet.say("quiz.ask.condition", where=setting.where), show(stable), _criterion_steps(setting), short=Prose()
    )
    if not asked.choice:
        return question
    facts = target.site(setting.general.system).facts if setting.general.system else sheet.model.facts()
    evidence = Evidence(facts)

    def are_different(first: Condition, second: Condition) -> bool:
        return any(
            f.holds is False
            for f in evidence.same_region(first.replace(target.stand_ins), second.replace(target.stand_ins))
        )

    pool = list(dict.fromkeys(_wrong_conditions(setting, stable)))
    sets = (generator.sample(pool, min(len(pool), OPTIONS - 1)) for _ in range(SETS_TRIED))
    options, place = choose(stable, sets, are_different, lambda c: float(inline_width(show(c))), generator)
    return replace(question, options=tuple(map(show, options)), right=place)


def _wrong_conditions(setting: Setting, stable: Condition) -> Iterator[Condition]:
    sheet, target = setting.words, setting.target
    facts = sheet.model.facts()
    yield from (ALWAYS, NEVER, *reversals(stable))
    if sheet.model.discrete and (as_flow := Belief(setting.matrix).region("stable", False)):
        yield reduce_all(as_flow.cases[0], facts.given(target.feasible))
    yield from (Condition.all_of(i) for i in stable.inequalities())
    for inequality in list(itertools.chain(stable.inequalities(), target.feasible.inequalities()))[:2]:
        comparison = sheet.arranged(inequality)
        for side in slipped(comparison.left, {}, facts, sheet.typeset)[:6]:
            yield from (
                c
                for sign in (1, -1)
                if (c := reduce_all([positive(sign * (side - comparison.right))], facts))
                and not c.always
                and not c.never
            )
    for first, second in itertools.permutations(sheet.model.parameters[:3] if stable.always or stable.never else (), 2):
        yield Condition.all_of(positive(first - second))
