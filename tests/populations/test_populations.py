import numpy as np
import pytest
from oracle import same
from scipy.integrate import solve_ivp
from support import ROOT, data_of

import derive

PATCHES = "name,x,y,area\nmill,0,0,1\npond,1,0,2\nfen,0,2,1.5\nweir,3,3,0.5\n"


def test_a_leslie_matrix():
    matrix = np.array([[0, 1, 5], [0.3, 0, 0], [0, 0.5, 0]])
    data = derive.matrix(matrix, "projection", start=[10, 0, 0], steps=2).data
    assert data["growth_rate"] == pytest.approx(1.01815, abs=1e-5)
    assert data["stable_distribution"] == pytest.approx([0.6948, 0.2047, 0.1005], abs=1e-4)
    assert data["reproductive_values"] @ matrix == pytest.approx(
        data["growth_rate"] * np.array(data["reproductive_values"])
    )
    assert data["projection"] == [[10, 0, 0], [0, 3, 0], [3, 0, 1.5]]
    assert data["growth_rate"] ** data["doubling_time"] == pytest.approx(2)
    nudged = np.abs(np.linalg.eigvals(matrix + 1e-7 * np.outer([0, 1, 0], [1, 0, 0]))).max()
    assert data["sensitivities"][1][0] == pytest.approx((nudged - data["growth_rate"]) / 1e-7, rel=1e-5)
    assert np.sum(data["elasticities"]) == pytest.approx(1)


def test_the_turtles():
    scenarios = data_of(ROOT / "specs" / "loggerhead-turtles.toml")["scenarios"]
    assert [s["growth_rate"] for s in scenarios.values()] == pytest.approx([0.9516, 0.9724, 1.0597], abs=5e-5)


@pytest.mark.parametrize(
    ("rows", "rate", "words"),
    [
        ("[[0,0,8],[0.5,0,0],[0,0.5,0]]", 2 ** (1 / 3), "imprimitive"),
        ("[[1.2,0],[0.5,0.3]]", 1.2, "reducible"),
        ("[[0.5,1],[0.25,0.5]]", 1, "neither grows"),
        ("[[0,0],[1,0]]", 0, "reducible"),
    ],
)
def test_the_structure_is_named(rows, rate, words):
    result = derive.matrix(rows, "projection")
    assert result.data["growth_rate"] == pytest.approx(rate)
    assert result.data["grows"] == str(rate > 1)
    assert words in " ".join(str(result).split())


@pytest.mark.parametrize(
    ("rows", "kind", "key", "condition"),
    [
        ("[[0, 1.3], [x, 0.2]]", "projection", "grows", "x > 8/13"),
        ("[[0, f], [s, p]]", "projection", "grows", "f*s + p > 1"),
        ("[[a, 0], [1, b]]", "projection", "grows", "Or(a > 1, b > 1)"),
        ("[[a, 1], [c, b]]", "projection", "grows", "a + b + sqrt((a - b)**2 + 4*c) > 2"),
        ("[[-1, -2], [alpha, -2]]", "community", "stable", "alpha > -1"),
        ("[[beta, -3], [-4, 0]]", "community", "stable", "False"),
        ("[[-1, 0, -k], [1, -1, 0], [0, 1, -1]]", "community", "stable", "And(k > -1, k < 8)"),
    ],
)
def test_conditions(rows, kind, key, condition):
    assert same(derive.matrix(rows, kind).data[key], condition, *((0.01, 1.3) if kind == "projection" else (-4, 10)))


def test_eigenvectors_are_worked():
    text = " ".join(str(derive.matrix("[[1, 2], [3, 2]]", "community")).split())
    assert "λ = 4. Solving (A - λI)v = 0 gives the eigenvector (2, 3)" in text
    assert "λ = -1. Solving (A - λI)v = 0 gives the eigenvector (1, -1)" in text


@pytest.mark.parametrize(
    ("kernel", "capacity"), [("exponential", 1.441787), ("gaussian", 2.195973), ("rectangular", 2)]
)
def test_capacity(kernel, capacity):
    data = derive.landscape(PATCHES, kernel=kernel, dispersal=1.5, extinction=1.8).data
    assert data["capacity"] == pytest.approx(capacity, abs=1e-6)
    assert data["persists"] == (capacity > 1.8)
    assert sum(patch["value"] for patch in data["patches"]) == pytest.approx(capacity, abs=1e-6)


def test_a_large_landscape_against_its_differential_equations():
    x, y, areas = np.random.default_rng(0).uniform(0.2, [[20], [20], [2]], (3, 400))
    table = "x,y,area\n" + "".join(f"{a},{b},{c}\n" for a, b, c in zip(x, y, areas))
    data = derive.landscape(table, dispersal=1, extinction=4, remove=["1", "2"]).data
    kernel = np.exp(-np.hypot(x[:, None] - x, y[:, None] - y)) - np.eye(400)
    settled = solve_ivp(
        lambda _, p: (1 - p) * (kernel @ (areas * p)) - 4 / areas * p, (0, 200), np.ones(400), rtol=1e-8, atol=1e-10
    ).y[:, -1]
    assert [patch["occupancy"] for patch in data["patches"]] == pytest.approx(settled, abs=1e-5)
    assert data["after_removal"]["capacity"] == pytest.approx(
        np.linalg.eigvalsh((kernel * np.outer(areas, areas))[2:, 2:])[-1]
    )


def test_the_threshold_of_a_star():
    data = derive.network(
        "from,to\n" + "".join(f"hub,{k}\n" for k in range(400)), transmission=0.06, recovery=1, remove=["hub"]
    ).data
    assert (data["threshold"], data["persists"]) == (pytest.approx(1 / 20), True)
    assert data["after_removal"]["capacity"] == 0


@pytest.mark.parametrize(
    ("options", "predicted"),
    [({}, -2), ({"correlation": -0.5}, -7), ({"correlation": 0.4}, 2), ({"mean": 0.5}, 399 * 0.125 - 12)],
)
def test_random_communities(options, predicted):
    data = derive.random_community(400, 0.25, 1, 12, seed=1, **options).data
    assert data["predicted"] == pytest.approx(predicted)
    assert data["measured"] == pytest.approx(predicted, abs=2 if "mean" in options else 0.8)


def test_the_chance_of_stability_falls_through_may_s_threshold():
    data = derive.random_community(60, 0.6, 1, 6, probability=True).data
    assert data["critical_sigma"] == pytest.approx(1)
    assert data["probability"]["stable"][0] > 0.9 > 0.1 > data["probability"]["stable"][-1]
