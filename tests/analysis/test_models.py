"""Closed forms against numerical root finding and eigenvalues."""

import copy

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from oracle import judge
from support import MODELS, data_of, text_of


@pytest.mark.parametrize("name", MODELS)
def test_model(name):
    data = data_of(name)
    assert data["complete"]
    assert not data["warnings"]
    assert judge(MODELS[name], data, draws=6) or judge(MODELS[name], data, draws=60)
    assert sum(e["stable"] in ("True", "False") for e in data["equilibria"]) >= MODELS[name].get("settled", 0)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda found: found.pop(),
        lambda found: found[1].update(stable="True"),
        lambda found: found[2]["point"].update(H="s/e"),
        lambda found: found[2].update(feasible="True"),
    ],
)
def test_the_oracle_catches_a_planted_mistake(spoil):
    data = copy.deepcopy(data_of("logistic-prey"))
    spoil(data["equilibria"])
    with pytest.raises(AssertionError):
        judge(MODELS["logistic-prey"], data, draws=12)


terms = st.builds(
    "{}*{}".format,
    st.sampled_from(["1", "2", "-1", "-3", "a", "-a", "-b"]),
    st.sampled_from(["1", "x", "y", "x*y", "x**2", "y**2", "x**2*y"]),
)
rates = st.builds(
    lambda parts, factor, below: f"{factor}*({' + '.join(parts)})/{below}",
    st.lists(terms, min_size=2, max_size=3, unique_by=lambda t: t.partition("*")[2]),
    st.sampled_from(["1", "x", "y"]),
    st.sampled_from(["1", "1", "(1 + x**2)", "(2 + y)"]),
)


@settings(max_examples=80)
@given(rates, rates, st.sampled_from(["continuous", "discrete"]), st.sampled_from(["real", "nonnegative"]))
def test_random_systems(first, second, time, domain):
    model = {"variables": ["x", "y"], "rhs": [first, second], "time": time, "domain": domain}
    data = data_of(text_of(model))
    assume(not data["totals"])  # The oracle needs a total to be declared.
    assert data["complete"]
    judge(model, data, draws=2)
