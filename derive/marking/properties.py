"""Judge words such as stable, saddle and feasible, with any condition that goes with them."""

from __future__ import annotations

from dataclasses import replace

from derive.algebra.conditions import ALWAYS, NEVER, Condition
from derive.marking.beliefs import Belief, conjunction
from derive.marking.claims import Property, Written
from derive.marking.judgement import Judge, Result, Unavailable


def judged(judge: Judge, claim: Property, belief: Belief) -> Result:
    words = [word for word in claim.words if word != "feasible"]
    if not belief.point:
        raise Unavailable
    if "feasible" in claim.words or belief.feasible.never:
        regions = [belief.feasible] * ("feasible" in claim.words)
        belief = replace(belief, feasible=ALWAYS)
    else:
        regions = []
    true = conjunction([*regions, *(_region(judge, word, belief) for word in words)])
    if true is None:
        raise Unavailable
    stated: Written | Condition = claim.condition or ALWAYS
    if claim.is_denied and claim.condition is None:
        stated = NEVER
    elif claim.is_denied and (true := conjunction(true.negated())) is None:
        raise Unavailable
    return judge.regions(
        stated, true, belief, exact=words in (["stable"], ["unstable"]) and not claim.is_denied and not regions
    )


def _region(judge: Judge, word: str, belief: Belief) -> Condition | None:
    known = belief.equilibrium
    if known is None or not known.is_analysed:
        return belief.region(word, judge.model.discrete)
    criterion = known.criterion
    if criterion is not None and not criterion.is_marginal:
        if word in ("stable", "unstable") and known.stable is not None and criterion.stable == known.stable:
            stable = known.stable.replace(known.stand_ins)
            return stable if word == "stable" else _outside(stable)
        return NEVER if word == "semi-stable" else belief.region(word, judge.model.discrete)
    verdict = {"neutral": "neutrally stable", "source": "unstable"}.get(word, word)
    if word not in ("stable", "unstable", "neutral", "semi-stable") and (word != "source" or len(belief.point) > 1):
        return belief.region(word, judge.model.discrete)
    rest = criterion.apart_from_marginal.replace(known.stand_ins) if criterion else ALWAYS
    if not known.located.is_isolated:
        # Along a line of equilibria, these words can only mean what happens across it.
        return _outside(rest) if word == "unstable" else rest if word != "semi-stable" else NEVER
    if known.beyond is None or (verdict != "semi-stable" and known.beyond.verdicts[0][0] == "semi-stable"):
        return None if known.beyond is None or verdict == "unstable" or 0 in known.point.values() else NEVER
    found = conjunction([rest, dict(known.beyond.verdicts).get(verdict, NEVER).replace(known.stand_ins)])
    others = _outside(rest) if verdict == "unstable" else NEVER
    return found and others and Condition(found.cases + others.cases)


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
