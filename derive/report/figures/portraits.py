"""Pictures of the states: the phase line, the cobweb, the phase plane and the time series."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from derive.algebra.field import factored
from derive.algebra.floats import Array, as_function
from derive.report.figures.canvas import COLOURS, GREY, PALE, Drawing, arrow, drawing, legend, mark, styles
from derive.report.figures.dynamics import Dynamics

GRID = 160


def _equilibria(dynamics: Dynamics) -> list[tuple[Array, str, int]]:
    low, high = dynamics.window
    return [
        (place, point.verdict, index)
        for index, point in enumerate(dynamics.example.points)
        for place in dynamics.members(point)
        if ((low <= place) & (place <= high)).all()
    ]


def _curve(values: Array) -> Array:
    """With a gap at each pole."""
    values = np.where(np.isfinite(values), values, np.nan)
    jumps = np.abs(np.diff(values, prepend=values[0]))
    return np.where(jumps > 60 * np.nanmedian(jumps) + 1e-300, np.nan, values)


def phase_line(dynamics: Dynamics, name: str, rate: str) -> Drawing:
    (low,), (high,) = dynamics.window
    x = np.linspace(low, high, 400)
    y = _curve(dynamics.change([x])[0])
    places = sorted(float(place[0]) for place, *_ in _equilibria(dynamics))
    with drawing(name, rate) as (axes, picture):
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.plot(x, y, color=COLOURS[0])
        between = np.abs(y[(x >= places[0]) & (x <= places[-1])]) if len(places) > 1 else np.abs(y)
        if (reach := 2 * np.nanmax(between, initial=0)) > 0:
            axes.set_ylim(max(np.nanmin(y), -reach) - 0.12 * reach, min(np.nanmax(y), reach) + 0.12 * reach)
        for left, right in zip([low, *places], [*places, high]):
            middle, length = (left + right) / 2, 0.025 * (high - low)
            if right - left > 3 * length and (sign := np.nan_to_num(np.sign(dynamics.change([middle])[0]))):
                arrow(axes, (middle - sign * length, 0), (middle + sign * length, 0), "black", 13)
        for place, verdict, _ in _equilibria(dynamics):
            mark(axes, place[0], 0, verdict)
        axes.set_xlim(low, high)
    return picture


def cobweb(dynamics: Dynamics, now: str, following: str) -> Drawing:
    (low,), (high,) = dynamics.window
    x = np.linspace(low, high, 400)
    orbit = dynamics.run(_lone_starts(dynamics)[0], min(dynamics.duration, 30))[1][0]
    with drawing(now, following) as (axes, picture):
        axes.plot(x, x, color=GREY, linewidth=0.7, linestyle=(0, (5, 2)))
        axes.plot(x, y := _curve(dynamics.step([x])[0]), color=COLOURS[0], linewidth=1.6)
        corners = np.repeat(orbit, 2)
        axes.plot(corners[:-1], [max(low, min(0, high)), *corners[2:]], color=COLOURS[1], linewidth=0.7)
        for place, verdict, _ in _equilibria(dynamics):
            mark(axes, place[0], place[0], verdict)
        axes.set(xlim=(low, high), ylim=(low, max(high, min(1.05 * np.nanmax(y), 2 * high - low))))
    return picture


def _lone_starts(dynamics: Dynamics) -> list[list[float]]:
    """For one variable: the user's start, or one in each stretch between equilibria, near its unstable end."""
    if dynamics.initial:
        return [list(dynamics.start)]
    (low,), (high,) = dynamics.window
    edges = sorted({low, high, *(float(place[0]) for place, *_ in _equilibria(dynamics))})
    starts = []
    for left, right in itertools.pairwise(edges):
        is_rising = dynamics.change([(left + right) / 2])[0] > 0
        starts.append([left + (right - left) * (0.1 if is_rising else 0.9)])
    return sorted(starts, key=lambda start: not dynamics.change(start)[0] > 0)


def time_series(dynamics: Dynamics, names: Sequence[str], time: str) -> Drawing:
    """`names` covers every variable of the model, the eliminated ones too."""
    model, system = dynamics.system.model, dynamics.system
    whole = as_function([v.xreplace(system.eliminated) for v in model.variables], dynamics.variables)
    dots: dict[str, Any] = {"marker": "o", "markersize": 2.5, "linewidth": 0.7} if dynamics.discrete else {}
    with drawing(time, names[0] if len(names) == 1 else "") as (axes, picture):
        if len(names) == 1:
            for start, style in zip(_lone_starts(dynamics)[: 1 if dynamics.discrete else 6], styles()):
                times, states = dynamics.run(start, dynamics.duration)
                axes.plot(times, states[0], **style, **dots)
            for place, *_ in _equilibria(dynamics):
                axes.axhline(place[0], color=PALE, linewidth=0.6, zorder=0)
            axes.set_ylim(*dynamics.window[:, 0])
        else:
            starts = _lone_starts(dynamics) if len(dynamics.variables) == 1 else []
            times, states = dynamics.run(starts[0], dynamics.duration) if starts else dynamics.featured
            for row, name, style in zip(whole(states), names, styles()):
                axes.plot(times, row, label=name, **style, **dots)
            if all(map(model.nonnegative, model.variables)):
                axes.set_ylim(bottom=0)
            legend(axes)
        axes.set_xlim(left=0)
    return picture


def phase_plane(
    dynamics: Dynamics, names: Sequence[str], key: Sequence[str] = (), tags: Sequence[str] = (), small: bool = False
) -> tuple[Drawing, bool]:
    """The picture, and whether it has separatrices. `key` names the two nullclines and the separatrix."""
    low, high = dynamics.window
    span = high - low
    with drawing(names[0], names[1], small=small) as (axes, picture):
        _directions(axes, dynamics, 7 if small else 13)
        handles = []
        for change, style, name in zip(dynamics.system.changes, styles(), [*key, "", ""]):
            _nullclines(axes, dynamics, change, style, 60 if small else GRID)
            handles.append(Line2D([], [], label=name, linewidth=1.5, **style))
        has_separatrices = _separatrices(axes, dynamics)
        handles += (
            [Line2D([], [], label=key[2], color="black", linewidth=1, linestyle=(0, (1, 1.3)))]
            if has_separatrices and key
            else []
        )
        _trajectories(axes, dynamics, small)
        _families(axes, dynamics)
        for place, verdict, index in _equilibria(dynamics):
            mark(axes, place[0], place[1], verdict, size=5 if small else 6.5)
            if tags and tags[index]:
                box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.85}
                axes.annotate(
                    tags[index], tuple(place), (5, 6), textcoords="offset points", bbox=box, zorder=7, fontsize=8
                )
        axes.set(xlim=(low[0] - 0.03 * span[0], high[0]), ylim=(low[1] - 0.03 * span[1], high[1]))
        if key:
            legend(axes, handles)
    return picture, has_separatrices


def _mesh(dynamics: Dynamics, count: int, inset: float) -> Array:
    low, high = dynamics.window
    return np.array(
        np.meshgrid(*(np.linspace(a + inset * (b - a), b - inset * (b - a), count) for a, b in zip(low, high)))
    )


def _directions(axes: Axes, dynamics: Dynamics, count: int) -> None:
    mesh, span = _mesh(dynamics, count, 0.04), np.ptp(dynamics.window, axis=0)[:, None, None]
    with np.errstate(all="ignore"):
        scaled = dynamics.change(mesh) / span
        steps = np.where(dynamics.allowed(mesh), 0.5 / count * span * scaled / np.hypot(*scaled), np.nan)
    axes.quiver(
        *mesh,
        *steps,
        angles="xy",
        scale_units="xy",
        scale=1,
        pivot="mid",
        color=PALE,
        width=0.05 / count,
        headwidth=4,
        headlength=4.5,
    )


def _nullclines(axes: Axes, dynamics: Dynamics, change: Any, style: dict[str, Any], count: int) -> None:
    mesh, (low, high) = _mesh(dynamics, count, 1e-6), dynamics.window
    undefined = {f for r in dynamics.system.restrictions if r.relation != ">=" for f in factored(r.expression).above}
    for factor in (f for f in factored(change).above if f.free_symbols and f not in undefined):
        if factor in dynamics.variables:
            ends = np.array([low, high]).T
            ends[dynamics.variables.index(factor)] = 0
            axes.plot(*ends, linewidth=1.5, **style)
            continue
        values = np.where(dynamics.allowed(mesh), as_function([factor], dynamics.variables)(mesh)[0], np.nan)
        if (values > 0).any() and (values < 0).any():
            axes.contour(
                *mesh,
                np.ma.masked_invalid(values),
                [0],
                colors=style["color"],
                linestyles=[style["linestyle"]],
                linewidths=1.5,
            )


def _separatrices(axes: Axes, dynamics: Dynamics) -> bool:
    """The curves into and out of each saddle, except those that only follow an axis."""
    span, is_drawn = np.ptp(dynamics.window, axis=0), False
    for place, _, index in [] if dynamics.discrete else _equilibria(dynamics):
        point = dynamics.example.points[index]
        if point.type != "saddle" or point.jacobian is None:
            continue
        values, vectors = np.linalg.eig(np.array(point.jacobian, dtype=float))
        for value, vector in zip(values.real, vectors.real.T):
            for side in (1e-4, -1e-4):
                start = place + side * vector / np.abs(vector / span).max()
                if dynamics.allowed(start) and (np.abs(start) > 1e-12 * span).all():
                    duration = np.sign(value) * (12 / abs(value) + 0.25 * dynamics.duration)
                    axes.plot(
                        *dynamics.run(start, duration, far=0.1)[1],
                        color="black",
                        linewidth=1,
                        linestyle=(0, (1, 1.3)),
                        zorder=3,
                    )
                    is_drawn = True
    return is_drawn


def _trajectories(axes: Axes, dynamics: Dynamics, small: bool) -> None:
    low, high = dynamics.window
    span, focus = high - low, dynamics.focus
    is_winding = (
        focus is not None and focus.period is not None and abs(focus.eigenvalues[0].value.real) * focus.period < 2.5
    )
    spots = (
        [(0.1, 0.03), (0.03, 0.1), (0.95, 0.55), (0.55, 0.95), (0.95, 0.15), (0.15, 0.95)]
        if dynamics.nonnegative.all()
        else [(0.05, 0.9), (0.95, 0.1), (0.3, 0.05), (0.7, 0.95), (0.45, 0.53), (0.55, 0.47)]
    )
    paths = [dynamics.featured[1]] if is_winding or dynamics.initial or dynamics.discrete else []
    if focus is not None and focus.type == "centre":
        starts = [dynamics.place(focus) + k * (dynamics.start - dynamics.place(focus)) for k in (2, 3.2)]
    else:
        starts = [
            low + span * spot
            for spot in spots[
                : 0
                if is_winding and dynamics.nonnegative.all()
                else 2
                if is_winding or dynamics.discrete
                else 4
                if small
                else 6
            ]
        ]
    paths += [dynamics.run(start, dynamics.duration, far=0.5)[1] for start in starts if dynamics.allowed(start)]
    for path in paths:
        dots = {"marker": "o", "markersize": 2, "linewidth": 0.3} if dynamics.discrete else {"linewidth": 0.75}
        axes.plot(*path, color=GREY, zorder=2.5, **dots)
        travelled = np.cumsum(np.hypot(*(np.diff(path) / span[:, None])))
        if travelled.size > 2 and travelled[-1] > 0.1 and not dynamics.discrete:
            k = int(np.searchsorted(travelled, min(0.2, travelled[-1] / 2)))
            arrow(axes, path[:, k], path[:, k + 1])


def _families(axes: Axes, dynamics: Dynamics) -> None:
    for family in dynamics.example.families:
        solution = family.located.solution
        if len(solution.free) == 1 and not solution.where and not solution.integers:
            low, high = dynamics.window[:, dynamics.variables.index(solution.free[0])]
            along = np.linspace(low, high, 100)
            curve = as_function(list(solution.point.values()), solution.free)([along])
            axes.plot(*np.where(dynamics.allowed(curve), curve, np.nan), color="black", linewidth=3, zorder=5)
