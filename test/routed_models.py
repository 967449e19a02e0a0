"""Streams and lakes put straight into cells, for the tests of the solver."""

import dataclasses

import numpy as np
from random_models import random_model

from phreatic.core import Boundary
from phreatic.core.model.geometry import geometry_of
from phreatic.core.model.surface_water import Lakes, Links, Rates, Reaches, SurfaceWater


def each(values, count):
    return np.broadcast_to(np.asarray(values, float), count).copy()


def rates(values, count):
    return values if isinstance(values, Rates) else Rates.constant(each(values, count))


def routed(model, stream=None, lake=None, links=()):
    """`stream` and `lake` have arrays by entry or by lake. `links` are (source, target[, share[, rate]])."""
    stream, lake = (
        {"cells": [], "top": 0, "conductance": 0, **(stream or {})},
        {"cells": [], "top": 0, "conductance": 0, **(lake or {})},
    )
    count, feature = len(stream["cells"]), np.array(lake.get("feature", [0] * len(lake["cells"])), int)
    lakes, top = feature.max(initial=-1) + 1, each(stream["top"], count)
    boundaries = [
        Boundary("streams", stream["cells"], top, stream["conductance"], top - 0.5, feature=0, names=["Brook"]),
        Boundary("lakes", lake["cells"], lake["top"], lake["conductance"], lake["top"], feature=feature),
    ]
    channel = {"length": 50, "width": 2, "slope": 1e-3, "roughness": 0.035}
    reaches = Reaches(
        *(each(stream.get(name, usual), count) for name, usual in channel.items()),
        rates(stream.get("inflow", 0), count),
    )
    ponds = Lakes(
        each(lake.get("area", model.grid.cell_width * model.grid.cell_height), len(feature)),
        *(rates(lake.get(name, 0), lakes) for name in ("precipitation", "evaporation", "inflow")),
        *(each(lake.get(name, usual), lakes) for name, usual in (("stage", np.nan), ("crest", np.nan), ("weir", 0))),
    )
    source, target, share, rate = (
        np.array([(*link, 1, np.nan)[:4] if len(link) == 2 else (*link, np.nan)[:4] for link in links]).reshape(-1, 4).T
    )
    water = SurfaceWater(reaches, ponds, Links(source.astype(int), target.astype(int), share, Rates.constant(rate)))
    kept = [*model.boundaries, *(one for one in boundaries if len(one.cells))]
    return dataclasses.replace(model, boundaries=kept, _surface_water=water)


def chain(first, stop):
    return [(node, node + 1) for node in range(first, stop - 1)]


def random_routed(seed, **options):
    """A harsh model with streams down its steepest paths, and lakes in its hollows."""
    model, rng = random_model(seed, **options), np.random.default_rng([seed, 18])
    geometry, (_, rows, columns), size = geometry_of(model), model.shape, model.grid.cell_width
    land = np.where(geometry.active.any(axis=0), model.top, np.inf)

    def cell(row, column, level):
        layers = np.flatnonzero(geometry.active[:, row, column])
        return (next((k for k in layers if geometry.bottom[k, row, column] < level), layers[-1]), row, column)

    def below(place):
        near = [(i, j) for i in range(place[0] - 1, place[0] + 2) for j in range(place[1] - 1, place[1] + 2)]
        return min((at for at in near if 0 <= at[0] < rows and 0 <= at[1] < columns), key=lambda at: land[at])

    nodes, starts = {}, np.argwhere(np.isfinite(land))
    for place in map(tuple, starts[rng.choice(len(starts), 8)]):
        while place not in nodes:
            nodes[place], place = len(nodes), below(place)
    links = [(node, nodes[below(place)]) for place, node in nodes.items() if below(place) != place]
    pits, taken, beds = [place for place in nodes if below(place) == place][:3], set(), []
    for number, pit in enumerate(pits):
        own = {(i, j) for i, j in map(tuple, starts) if np.hypot(i - pit[0], j - pit[1]) < 3} - taken
        beds += [(number, place) for place in sorted(own)]
        taken |= own
        links.append((nodes[pit], len(nodes) + number))
    tops, lake_tops = [land[place] - 0.5 for place in nodes], [land[place] - 1 for _, place in beds]
    flow = size**2 * 10 ** rng.uniform(-3, 0)
    stream = {
        "cells": [cell(*place, top - 0.5) for place, top in zip(nodes, tops)], "top": tops, "length": size,
        "conductance": size * 10 ** rng.uniform(-2, 2), "slope": 10 ** rng.uniform(-5, -2),
        "inflow": flow * rng.choice([0, 1, -0.3], len(nodes), p=[0.85, 0.1, 0.05]),
    }  # fmt: skip
    lake = {
        "cells": [cell(*place, top) for (_, place), top in zip(beds, lake_tops)], "top": lake_tops,
        "feature": [number for number, _ in beds], "conductance": size**2 * 10 ** rng.uniform(-3, 1),
        "precipitation": 2e-3, "evaporation": rng.choice([0, 1e-3, 5e-3]),
        "inflow": flow * rng.choice([0, 1, -1], len(pits)), "crest": [land[pit] + 1 for pit in pits],
        "weir": rng.choice([0, 2], len(pits)) if model.surface_leakance else 2,
    }  # fmt: skip
    return routed(model, stream, lake, links)
