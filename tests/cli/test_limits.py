"""Past a limit, the refusal names it, within 4 GB."""

import sys

import pytest
from support import PREY, run

DOUBLING = "\n".join(["f0(x) = x + a", *(f"f{k + 1}(x) = f{k}(x)*f{k}(x + 1)" for k in range(60)), "dx/dt = f60(x)"])
NAMED = "\n".join(["w0 = x + a", *(f"w{k + 1} = w{k}*(w{k} + 1)" for k in range(60)), "dx/dt = w60"])
RANDOM = ["--connectance", 0.5, "--sigma", 1, "--self-regulation", 1]
CASES = {
    "file": (["solve", "in"], "#" * 1_000_001),
    "text": (["solve", "in"], "dx/dt = x" + " + x" * 30_000),
    "nesting": (["solve", "in"], "dx/dt = " + "(" * 5000 + "x" + ")" * 5000),
    "exponent": (["solve", "in"], "dx/dt = x^1000000 - 1"),
    "tower": (["solve", "in"], "dx/dt = 9^9^9^9 - x"),
    "nested powers": (["solve", "in"], "dx/dt = (((x + 1)^90)^90)^90"),
    "digits": (["solve", "in"], "dx/dt = x - " + "9" * 5000),
    "scientific": (["solve", "in"], "dx/dt = r - x; r = 1e999999999"),
    "setting": (["solve", "dx/dt = r - x", "--set", "r=99^99^99"], ""),
    "functions": (["solve", "in"], DOUBLING),
    "definitions": (["solve", "in"], NAMED),
    "variables": (["solve", "in"], "\n".join(f"dx{k}/dt = -x{k}" for k in range(41))),
    "lag": (["solve", "in"], "x(t+1) = x(t-100000)"),
    "spec nesting": (["solve", "in"], 'model = "x\' = x"\ntitle = ' + "[" * 100_000),
    "claims": (["check", PREY, "in"], "stable\n" * 1001),
    "versions": (["quiz", PREY, "--versions", 2001], ""),
    "matrix": (["matrix", "in", "--kind", "projection"], ("1," * 120 + "1\n") * 121),
    "steps": (["matrix", "[[1]]", "--kind", "projection", "--start", 1, "--steps", 10**9], ""),
    "patches": (["landscape", "in", "--dispersal", 1, "--extinction", 1], "x,y,area\n" + "0,0,1\n" * 10_001),
    "contacts": (["network", "in", "--transmission", 1, "--recovery", 1], "from,to\n" + "a,b\n" * 200_001),
    "species": (["random", "--species", 3001, *RANDOM], ""),
}


def cap_memory():
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, 4 * 2**30))


@pytest.mark.parametrize("name", CASES)
def test_the_refusal_names_the_limit(name, tmp_path):
    arguments, text = CASES[name]
    (tmp_path / "in").write_text(text)
    done = run(*arguments, status=2, cwd=tmp_path, preexec_fn=cap_memory if sys.platform == "linux" else None)
    assert "limit" in done.stderr
    assert len(done.stderr) < 1000
