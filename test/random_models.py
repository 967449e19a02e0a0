"""Seeded models that are hard on purpose: hills, thin layers, holes, sharp contrasts and greedy wells."""

import dataclasses

import numpy as np
from scipy import ndimage

from phreatic.core import Barriers, Boundary, Drain, Grid, Model, River, Schedule, Series, Shape, Well, add_features
from phreatic.core.model.geometry import geometry_of


def field(rng, shape, length):
    values = ndimage.gaussian_filter(rng.standard_normal(shape), length)
    return (values - values.mean()) / values.std()


def graded_sizes(count, narrowest):
    """1 at the given places, and growing by 1.5 a step to 100."""
    steps = abs(np.arange(count)[:, None] - np.array(narrowest)).min(axis=1, initial=20)
    return np.minimum(1.5**steps, 100.0)


def random_model(seed, size=24, transient=False, decades=None, unconfined=True):
    rng = np.random.default_rng(seed)
    layers, rows, columns = rng.integers(1, 5), *rng.integers(size // 2, size * 3 // 2, 2)
    plan, cell = (rows, columns), rng.choice([5.0, 50.0, 200.0])
    top = 100 + rng.choice([1, 10, 40]) * field(rng, plan, size / 6)
    thickness = [rng.choice([2, 10, 30]) * (1 + rng.choice([0, 0.3, 0.8]) * field(rng, plan, 3)) for _ in range(layers)]
    thickness[-1] = np.maximum(thickness[-1], 0.5)
    bottom = top - np.cumsum(np.maximum(thickness, 0), axis=0)
    decades = rng.choice([1, 4, 8]) if decades is None else decades
    pattern = np.array([field(rng, plan, rng.choice([0.1, 1.5, 4])) for _ in range(layers)])
    share = pattern > 0 if rng.random() < 0.5 else np.clip(0.5 + pattern / 5, 0, 1)
    k = 100 * 10.0 ** (-decades * share)
    if rng.random() < 0.5:
        parts, _ = ndimage.label(field(rng, plan, 2) > -0.8)
        k[:, parts != 1 + np.bincount(parts.ravel())[1:].argmax()] = np.nan
    tops = np.concatenate([top[None], bottom[:-1]])
    active = np.argwhere(~np.isnan(k) & (tops - bottom > 0.4))

    def pick(count):
        cells = active[rng.choice(len(active), count, replace=False)]
        at = tuple(cells.T)
        return cells, bottom[at] + rng.uniform(0.2, 1.0, count) * (tops - bottom)[at]

    recharge = rng.choice([0, 1e-4, 2e-3])
    leakance = rng.choice([0, 0.1]) if decades < 4 or not recharge else 0.1
    boundaries = [Boundary("fixed_heads", *pick(rng.integers(1, 6)))]
    cells, stage = pick(12)
    boundaries.append(Boundary("rivers", cells, stage, cell * rng.uniform(0.1, 10), stage - 0.3))
    boundaries.append(Boundary("drains", *pick(8), cell * rng.uniform(0.1, 10)))
    boundaries.append(Boundary("wells", pick(4)[0], cell**2 * 10 ** rng.uniform(-3, 0, 4) * unconfined))
    return Model(
        Grid(int(rows), int(columns), cell, cell), k, top, bottom, kv=k * rng.choice([1, 0.1, 0.01]),
        recharge=recharge, et_rate=rng.choice([0, 2e-3]), et_depth=3.0, surface_leakance=leakance,
        boundaries=boundaries, unconfined=unconfined, initial_head=top - 3 if transient else None,
        schedule=Schedule(10 ** rng.uniform(1, 4), 5, 1.5) if transient else None,
    )  # fmt: skip


def everything():
    """A mild model with every feature: a pinch-out, a hole, dry cells, each boundary, a barrier and series."""
    rng, plan = np.random.default_rng(5), (12, 16)
    top = 30 + field(rng, plan, 2) - 0.3 * np.arange(16)
    bottom = np.array([top - 7, top - 7 - np.maximum(2 + 2 * field(rng, plan, 2), 0), np.zeros(plan)])
    k = np.array([8, 0.05, 12])[:, None, None] * np.exp(0.5 * field(rng, plan, 2))
    k[:, :3, :2] = np.nan
    rows = np.arange(12)
    boundaries = [
        Boundary("fixed_heads", [(2, i, 15) for i in rows], 22.0, series=0, weight=0.5),
        Boundary("wells", [(2, 6, 5), (0, 3, 12)], [0.0, 900.0], series=[1, -1], names=["Poço 1", "it's #2"]),
        Boundary("rivers", [(0, i, 10) for i in rows], 24.0, 30.0, 23.0 - rows / 2, series=0),
        Boundary("drains", [(0, 9, j) for j in range(11, 15)], 21.5, 20.0),
        Boundary("general_heads", [(0, 11, 13), (0, 11, 0)], [23.0, 15.0], 15.0),
        Boundary("inflows", [(0, i, 2) for i in rows], 5.0),
    ]
    series = [Series("flood", [0, 25], [0, 1.5]), Series("rate", [0, 40], [200, 700]), Series("rain", [0, 60], [1, 3])]
    return Model(
        Grid(12, 16, 50.0, 40.0, 1000.0, 2000.0), k, top, bottom, k / 10, recharge=8e-4, et_rate=2e-3, et_depth=4.0,
        surface_leakance=0.1, boundaries=boundaries, barriers=Barriers([(2, i, 7) for i in range(2, 9)], 2, 40.0),
        schedule=Schedule(100.0, 4, start_date="2024-01-01T00:00:00"), series=series, recharge_series=2,
        zones=[0, -1, -1], zone_names=["Zone"],
    )  # fmt: skip


def with_drawn_features(model, seed):
    """The model with wells, some with a radius, a river and a drain that are drawn, and so follow the water."""
    rng, grid = np.random.default_rng([seed, 1]), model.grid
    columns = np.argwhere(geometry_of(model).active.any(axis=0))
    features = []
    for number, (row, column) in enumerate(columns[rng.choice(len(columns), 6, replace=False)]):
        place = Shape.point(*(np.array([grid.x[column], grid.y[row]]) + rng.uniform(-0.4, 0.4, 2) * grid.cell_width))
        low, high = np.sort(rng.uniform(model.bottom[-1, row, column], model.top[row, column], 2))
        if number < 4:
            rate = grid.cell_width**2 * 10 ** rng.uniform(-3, 0) * rng.choice([1, 1, 1, 0, -0.01])
            screen = (high, low) if rng.random() < 0.5 else (None, None)
            features.append(Well(f"W{number}", place, rate, *screen, radius=0.1 if number % 2 else None))
        elif number == 4:
            features.append(River("River", place, high, low, grid.cell_width))
        else:
            features.append(
                Drain("Drain", place, conductance=grid.cell_width, series=Series("dig", [0, 9], [high, low]))
            )
    others = [one for one in model.boundaries if one.kind != "wells"]
    return add_features(dataclasses.replace(model, boundaries=others), features)
