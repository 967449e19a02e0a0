"""The benchmark problems, in metres and days.

`scale` multiplies the number of rows and of columns and keeps the physical problem; `seed` draws another K.
"""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from scipy import ndimage

from phreatic.core import Boundary, Grid, Model, Schedule
from phreatic.core.model.grid import with_sizes

WELLS = (0.2, 0.35, 0.5, 0.65, 0.8)
"""Their rows and columns, as shares of the grid's."""


def smooth_field(n: int, length: float, rng: Any) -> Any:
    """A Gaussian field of unit variance, correlated over about `length` cells."""
    values = ndimage.gaussian_filter(rng.standard_normal((n, n)), length / 2, mode="wrap")
    return (values - values.mean()) / values.std()


def _grid(n: int, size: float) -> Grid:
    return Grid(n, n, size / n, size / n, 500_000.0, 5_900_000.0)


def _edges(n: int, layers: list[int], west: float, east: float) -> Boundary:
    cells = [(k, i, j) for k in layers for j in (0, n - 1) for i in range(n)]
    return Boundary("fixed_heads", cells, [east if j else west for _, _, j in cells])


def _wells(n: int, layer: int, pumping: float) -> Boundary:
    spots = [int(n * share) for share in WELLS]
    return Boundary("wells", [(layer, i, j) for i in spots for j in spots], pumping)


def steady(scale: float = 1.0, seed: int = 1) -> Model:
    """One confined layer of 1000 x 1000 cells, with K spanning five orders of magnitude."""
    n, rng = round(1000 * scale), np.random.default_rng(seed)
    k = 10 * np.exp(1.5 * smooth_field(n, 20 * scale, rng))
    boundaries = _edges(n, [0], 30.0, 10.0), _wells(n, 0, 500.0)
    return Model(_grid(n, 10_000), k, 0.0, -50.0, recharge=2e-4, unconfined=False, boundaries=boundaries)


def layered(scale: float = 1.0, seed: int = 1) -> Model:
    """Four aquifers and three aquitards under hills, 7 x 380 x 380 cells, seeping at the surface."""
    n, rng = round(380 * scale), np.random.default_rng(seed)
    top = 40 + 30 * np.linspace(1, 0, n) + 6 * smooth_field(n, 30 * scale, rng)
    bottom = top - np.cumsum([25, 5, 30, 8, 40, 10, 50])[:, None, None]
    k = np.array([mean * np.exp(smooth_field(n, 15 * scale, rng)) for mean in (8, 0.01, 20, 0.003, 15, 0.001, 5)])
    return Model(
        _grid(n, 19_000), k, top, bottom, k / 10, recharge=5e-4, surface_leakance=0.05,
        boundaries=(_wells(n, 2, 1500.0),),
    )  # fmt: skip


def transient(scale: float = 1.0, seed: int = 1) -> Model:
    """Two aquifers and an aquitard, 3 x 300 x 300 cells, 100 daily steps of pumping."""
    n, rng = round(300 * scale), np.random.default_rng(seed)
    k = np.array([mean * np.exp(smooth_field(n, 15 * scale, rng)) for mean in (10, 0.02, 20)])
    return Model(
        _grid(n, 15_000), k, 0.0, [-30.0, -35.0, -75.0], k / 10, ss=1e-4, initial_head=50.0, unconfined=False,
        boundaries=(_edges(n, [0, 2], 50.0, 50.0), _wells(n, 2, 800.0)), schedule=Schedule(100.0, 100),
    )  # fmt: skip


def graded(model: Model, shares: tuple[float, ...]) -> Model:
    """The same site in as many cells, which narrow a hundredfold, by 1.5 a step, at these shares of their count.

    The wells and the fixed heads keep their cells.
    """
    grid, n = model.grid, model.grid.rows
    steps = abs(np.arange(n)[:, None] - (n * np.array(shares)).astype(int)).min(axis=1)
    sizes = np.minimum(1.5 ** np.minimum(steps, 20), 100.0)
    sizes *= n / sizes.sum()
    places = np.meshgrid(*[sizes.cumsum() - sizes / 2 - 0.5] * 2, indexing="ij")

    def sampled(values: Any) -> Any:
        return np.array([ndimage.map_coordinates(layer, places, order=1, mode="nearest") for layer in values])

    return dataclasses.replace(
        model, grid=with_sizes(grid, sizes * grid.cell_width, sizes * grid.cell_height), k=sampled(model.k),
        kv=None if model.kv is None else sampled(model.kv), top=sampled([model.top])[0], bottom=sampled(model.bottom),
    )  # fmt: skip


def plume(scale: float = 1.0, seed: int = 1) -> Model:
    """The flow field of the transport and particle benchmarks: one layer of 400 x 400 cells."""
    n, rng = round(400 * scale), np.random.default_rng(seed)
    k = 10 * np.exp(smooth_field(n, 12 * scale, rng))
    return Model(_grid(n, 2000), k, 0.0, -20.0, unconfined=False, boundaries=(_edges(n, [0], 20.0, 10.0),))


def coastal_section() -> Model:
    """10 km of a North Sea coastal aquifer, after Feseker (2004): a ridge, a drained marsh on a cover, and the sea."""
    grid, day = Grid(24, 41, 250.0, 5.0, -10_125.0, 0.0, section=True), 86_400
    k, porosity = np.empty((2, 24, 1, 41))
    for cells, conductivity, pores in (
        (np.s_[:12], 1e-3, 0.3),
        (np.s_[12:], 1e-4, 0.2),
        (np.s_[:5, :, 9:], 3e-6, 0.15),
    ):
        k[cells], porosity[cells] = conductivity * day, pores
    boundaries = (
        Boundary("fixed_heads", [(layer, 0, 40) for layer in range(24)], 0.0, conc=1.0),
        Boundary("inflows", [(0, 0, column) for column in range(9)], 1.2e-8 * day * 250),
        Boundary("rivers", [(0, 0, column) for column in range(9, 40)], 1.0, 3e-7 * day * 250, 0.0),
    )
    return Model(grid, k, kv=k / 10, porosity=porosity, unconfined=False, boundaries=boundaries)
