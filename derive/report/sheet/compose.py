"""The parts of a worked solution, in order."""

from __future__ import annotations

from derive.report.sheet import cases, jacobian, opening, outlook, stability, values
from derive.report.sheet.context import Sheet

MAX_EQUILIBRIA_TOLD = 40


def write_analysis(sheet: Sheet) -> None:
    derivation = sheet.derivation
    opening.state_model(sheet)
    opening.state_assumptions(sheet)
    opening.summarise(sheet)
    if sheet.brief:
        _write_answers(sheet)
    else:
        opening.use_totals(sheet)
        cases.tell_equilibria(sheet)
        outlook.tell_nullclines(sheet)
        jacobian.tell_jacobian(sheet)
        for index in range(min(len(derivation.equilibria), MAX_EQUILIBRIA_TOLD)):
            stability.tell_equilibrium(sheet, index)
        if len(derivation.equilibria) > MAX_EQUILIBRIA_TOLD:
            sheet.paragraph("point.more", count=len(derivation.equilibria) - MAX_EQUILIBRIA_TOLD)
        outlook.tell_boundaries(sheet)
    outlook.tell_outcomes(sheet)


def _write_answers(sheet: Sheet) -> None:
    if sheet.derivation.survey:
        cases.conclude(sheet)
    jacobian.state_matrix(sheet)
    for index in range(min(len(sheet.derivation.equilibria), MAX_EQUILIBRIA_TOLD)):
        stability.tell_equilibrium(sheet, index)


def write_numbers(sheet: Sheet) -> None:
    derivation = sheet.derivation
    if derivation.example:
        values.tell_example(sheet, derivation.example)
    values.tell_specialised(sheet)
    if derivation.scenarios:
        values.tell_scenarios(sheet, derivation.scenarios)
