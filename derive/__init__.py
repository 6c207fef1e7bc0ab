"""Worked stability analysis of ODE and map systems. What is named here is public; every submodule is private."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from derive.api import check, landscape, matrix, network, quiz, random_community, solve
    from derive.errors import DeriveError, InputError, ToolError
    from derive.results import Equilibrium, Feedback, Result, Solution

__all__ = [
    "DeriveError",
    "Equilibrium",
    "Feedback",
    "InputError",
    "Result",
    "Solution",
    "ToolError",
    "check",
    "landscape",
    "matrix",
    "network",
    "quiz",
    "random_community",
    "solve",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line does not wait for SymPy.
    if name not in __all__:
        raise AttributeError(f"module 'derive' has no attribute {name!r}")
    module = "errors" if name.endswith("Error") else "results" if name[0].isupper() else "api"
    return getattr(importlib.import_module(f"derive.{module}"), name)


def __dir__() -> list[str]:
    return __all__
