"""The passes from a model to everything that is known about it, in order."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

from derive.algebra.field import TooLarge
from derive.analysis.bifurcations import Boundary, boundaries
from derive.analysis.budget import Budget
from derive.analysis.equilibrium import Equilibrium, analyse, with_types
from derive.analysis.example import Example, work_example
from derive.analysis.feasibility import Located
from derive.analysis.meaning import Meaning, find_meaning
from derive.analysis.outcomes import Outcomes, find_outcomes
from derive.analysis.selfcheck import Mismatch, check_point, check_stability
from derive.analysis.survey import Survey, survey
from derive.analysis.system import System, reduce_system
from derive.errors import DEBUG_VARIABLE, DeriveError, Diagnostic
from derive.language.model import Model, Values

T = TypeVar("T")

_REPORT_IT = "This is a fault in derive, not in your model. Please report it, with the model."


@dataclass(frozen=True, slots=True)
class Derivation:
    """Each pass fills in more. One that stops early leaves a smaller derivation that is still true."""

    model: Model
    system: System | None = None
    survey: Survey | None = None
    equilibria: tuple[Equilibrium, ...] = ()
    example: Example | None = None
    faults: tuple[Diagnostic, ...] = ()
    withheld: bool = False  # an equilibrium that was found has not passed the self-check
    # For a reader:
    boundaries: tuple[Boundary, ...] = ()
    meaning: Meaning | None = None
    outcomes: Outcomes = field(default_factory=Outcomes)
    scenarios: Mapping[str, Example] = field(default_factory=dict)
    specialised: Derivation | None = None  # with the values given, when some parameters have none

    @property
    def complete(self) -> bool:
        found_all = self.survey is not None and self.survey.complete and not self.withheld
        return found_all and all(e.is_analysed for e in self.equilibria)

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        if self.complete or self.faults:
            return self.model.warnings + self.faults
        found_all = self.survey is not None and self.survey.complete and not self.withheld
        lacking = "the stability of some equilibria is not decided" if found_all else "some equilibria may be missing"
        hint = "Give values to some parameters (--set r=0.5), or allow more time (--timeout 300)."
        return (*self.model.warnings, Diagnostic(f"the analysis is incomplete: {lacking}", hint))


class Passes:
    """Runs passes so that one that fails costs only its own result."""

    def __init__(self, derivation: Derivation, budget: Budget) -> None:
        self.derivation = derivation
        self.budget = budget

    def attempt(self, what: str, work: Callable[[], T]) -> T | None:
        if self.budget.spent:
            return None
        try:
            return work()
        except (TooLarge, MemoryError, RecursionError):
            return None
        except DeriveError:
            raise
        except Exception as error:
            if os.environ.get(DEBUG_VARIABLE):
                raise
            cause = f"failed its self-check: {error}" if isinstance(error, Mismatch) else f"failed ({error!r:.80})"
            self.update(faults=(*self.derivation.faults, Diagnostic(f"{what} {cause}, so it is withheld", _REPORT_IT)))
            return None

    def update(self, **fields: object) -> Derivation:
        self.derivation = replace(self.derivation, **fields)  # type: ignore[arg-type]
        return self.derivation


def derive_results(model: Model, budget: Budget) -> Iterator[Derivation]:
    """Equilibria, Jacobians and conditions. Each derivation yielded knows more than the last."""
    passes = Passes(Derivation(model), budget)
    yield passes.derivation
    if (system := passes.attempt("the Jacobian", lambda: reduce_system(model))) is None:
        yield passes.derivation
        return
    yield passes.update(system=system)
    if set(model.values) >= set(model.parameters):
        # Numbers first: they are quick, and are then in hand if the general case runs out of time.
        example = passes.attempt("the example", lambda: work_example(model, model.values, budget.share(0.6)))
        yield passes.update(example=example)
    found = passes.attempt("the search for equilibria", lambda: survey(system, budget.share(0.7)))
    checked = [
        passes.attempt("an equilibrium", partial(_checked_point, p, system)) for p in (found.feasible if found else ())
    ]
    equilibria = [e for e in checked if e is not None]
    yield passes.update(survey=found, equilibria=tuple(equilibria), withheld=len(equilibria) < len(checked))
    for index, bare in enumerate(equilibria):
        equilibria[index] = (
            passes.attempt(f"the stability of equilibrium {index + 1}", partial(_checked, bare, system)) or bare
        )
        yield passes.update(equilibria=tuple(equilibria))


def _checked_point(located: Located, system: System) -> Equilibrium:
    check_point(located, system)
    return Equilibrium(located)


def _checked(bare: Equilibrium, system: System) -> Equilibrium:
    equilibrium = analyse(bare.located, system)
    check_stability(equilibrium, system)
    return equilibrium


def derive_for_reader(derivation: Derivation, budget: Budget) -> Iterator[Derivation]:
    """Types, meaning, bifurcations and outcomes."""
    passes, model, system, found = Passes(derivation, budget), derivation.model, derivation.system, derivation.survey
    if system is None or found is None:
        return
    typed = tuple(passes.attempt("a type", partial(with_types, e, system)) or e for e in derivation.equilibria)
    yield passes.update(equilibria=typed, meaning=passes.attempt("the meaning", lambda: find_meaning(system)))
    if derivation.complete:
        edges = passes.attempt("the bifurcations", lambda: boundaries(typed, found.infeasible, system))
        yield passes.update(boundaries=tuple(edges or ()))
        yield passes.update(outcomes=passes.attempt("the outcomes", lambda: find_outcomes(typed, model)) or Outcomes())


def derive_specialised(derivation: Derivation, budget: Budget) -> Iterator[Derivation]:
    """The analysis again with the values given, when some parameters have none."""
    model = derivation.model
    if model.values and not set(model.values) >= set(model.parameters):
        for specialised in derive_results(model.at(model.values), budget):
            yield replace(derivation, specialised=specialised)


def derive_all(
    model: Model, budget: Budget, scenarios: Mapping[str, Values] | None = None, for_reader: bool = True
) -> Iterator[Derivation]:
    derivation = Derivation(model)
    for derivation in derive_specialised(derivation, budget.share(0.5)):  # noqa: B020
        yield derivation
    specialised = derivation.specialised
    for general in derive_results(model, budget):
        yield (derivation := replace(general, specialised=specialised))
    if scenarios:
        attempt = Passes(derivation, budget).attempt
        examples = {
            name: attempt(name, partial(work_example, model, values, budget)) for name, values in scenarios.items()
        }
        yield (derivation := replace(derivation, scenarios={name: e for name, e in examples.items() if e}))
    if for_reader:
        yield from derive_for_reader(derivation, budget)


def last(steps: Iterator[T]) -> T:
    *_, final = steps
    return final
