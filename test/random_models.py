"""Seeded models that are hard on purpose: hills, thin layers, holes, sharp contrasts and greedy wells."""

import numpy as np
from scipy import ndimage

from phreatic.core import Boundary, Grid, Model, Schedule


def field(rng, shape, length):
    values = ndimage.gaussian_filter(rng.standard_normal(shape), length)
    return (values - values.mean()) / values.std()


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
