"""Streams and lakes put straight into cells, for the tests of the solver."""

import dataclasses

import numpy as np
from random_models import random_model

from phreatic.core import Boundary, Grid, Model, Schedule, Series
from phreatic.core.flow._waterways import WEIR
from phreatic.core.model.geometry import geometry_of
from phreatic.core.model.lake_details import Connections, LakeDetails, Outlets, Tables
from phreatic.core.model.surface_water import RATING, RECTANGLE, Hydraulics, Lakes, Links, Rates, Reaches, SurfaceWater
from phreatic.core.modflow.importing.streams._profiles import Profiles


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
        Boundary(
            "streams",
            stream["cells"],
            top,
            stream["conductance"],
            top - 0.5,
            feature=stream.get("feature", 0),
            names=stream.get("names", ["Brook"]),
        ),
        Boundary(
            "lakes",
            lake["cells"],
            lake["top"],
            lake["conductance"],
            lake["top"],
            feature=feature,
            names=lake.get("names", ()),
        ),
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


def with_hydraulics(model, rules, **given):
    """The reaches take turns at the `rules` of an imported model, with a V-shaped section or a rating."""
    water, profiles = model._surface_water, Profiles()
    reaches, count = water.reaches, len(water.reaches.length)
    profiles.section_of_pieces(np.array([0, 0.8, 1.2, 3]), np.array([1.5, 0.02, 0, 1]), np.array([2, 1, 1.5]))
    profiles.rating(np.array([0.01, 0.1, 0.5]), np.array([3, 400, 9000]), np.array([0.8, 2, 3]))
    rule, conveyance = np.resize(rules, count), 86_400 * np.sqrt(reaches.slope) / reaches.roughness
    conveyance *= np.where(rule == RECTANGLE, reaches.width, 1)
    values = {
        "rule": rule, "profile": rule == RATING, "conveyance": conveyance, "depth": 0.2, "width": reaches.width,
        "lateral": 0, "on_surface": 0, "conductance": 1, "rise": 0, "base_rise": 0, **given,
    }  # fmt: skip
    hydraulics = Hydraulics(*(rates(one, count) for one in values.values()), *profiles.packed())
    water = dataclasses.replace(water, reaches=dataclasses.replace(reaches, hydraulics=hydraulics))
    return dataclasses.replace(model, _surface_water=water)


def with_details(model, rules, height, tables=(), status=0, **more):
    """The lakes' beds take turns at being wetted by the `rules` of an imported model. Their weirs become outlets."""
    water, beds = model._surface_water, next(one for one in model.boundaries if one.kind == "lakes")
    lakes, links, count, low = water.lakes, water.links, len(water.lakes.stage), beds.value
    connections = Connections(np.resize(rules, len(low)), low, low + height, low + height, low - np.inf, low < np.inf)
    weirs = np.nan_to_num(lakes.outlet_level), WEIR * lakes.outlet_width, 0, -1
    outlets = Outlets(
        np.arange(count), each(1.5, count), each(0, count), *(rates(one, count) for one in weirs), Tables.of([], 2)
    )
    table = np.where(np.arange(count) < len(tables), np.arange(count), -1)
    details = LakeDetails(
        connections, outlets, Tables.of([np.array(one, float) for one in tables], 3), table, lakes.stage,
        rates(status, count), rates(np.nan_to_num(lakes.stage), count), **more,
    )  # fmt: skip
    lakes = dataclasses.replace(lakes, outlet_width=np.zeros(count), details=details)
    links = dataclasses.replace(links, outlet=np.maximum(links.source - len(water.reaches.length), -1))
    return dataclasses.replace(model, _surface_water=dataclasses.replace(water, lakes=lakes, links=links))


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


def valley():
    """A mild model with all that streams and lakes can do.

    Brook (reaches 0 to 5) and Creek (6 to 8) meet and feed Mere, whose weir spills into River (9 to 13) and into Pool.
    Brook loses a rate and then a share to Canal (14 to 16), which runs dry. Pond, which has no outlet, dries and fills.
    """
    land = np.tile(24.0 - 0.25 * np.arange(14), (10, 1))
    series = [Series("flood", [0, 100, 250], [900, 60, 2500]), Series("take", [0, 150, 300], [20, -900, 200])]
    series += [Series("sun", [0, 200], [1e-3, 5e-3]), Series("gate", [0, 120], [150, 400])]
    boundaries = [
        Boundary("fixed_heads", [(0, row, 13) for row in range(3, 7)], 17.5),
        Boundary("wells", [(1, 7, 4)], 250.0),
    ]
    aquifer = Model(
        Grid(10, 14, 50.0, 50.0), [6.0, 12.0], land, [10.0, 0.0], kv=[0.6, 1.0], recharge=6e-4, et_rate=1e-3,
        et_depth=4.0, surface_leakance=0.1, boundaries=boundaries, series=series, schedule=Schedule(400.0, 5),
    )  # fmt: skip
    places = [(4, j) for j in range(6)] + [(1, 3), (2, 4), (3, 4)] + [(4, j) for j in range(9, 14)]
    places += [(5, 2), (6, 2), (7, 2)]
    inflow = Rates(np.zeros(17), np.full(17, -1))
    inflow.series[0], inflow.value[[6, 3, 11]] = 0, [120.0, -100.0, -40.0]
    stream = {
        "cells": [(0, *place) for place in places], "inflow": inflow, "conductance": [25.0] * 14 + [120.0] * 3,
        "top": [*np.linspace(21.5, 19.6, 6), 21.0, 20.5, 20.2, *np.linspace(18.2, 17.2, 5), 20.8, 20.7, 20.6],
        "feature": [0] * 6 + [1] * 3 + [2] * 5 + [3] * 3, "names": ["Brook", "Creek", "River", "Canal"],
    }  # fmt: skip
    mere = [(i, j) for i in (3, 4, 5) for j in (6, 7, 8)] + [(4, 7)]
    lake = {
        "cells": [(0, *place) for place in [*mere, (8, 8), (8, 9), (6, 12), (6, 13)]],
        "feature": [0] * 10 + [1, 1, 2, 2], "names": ["Mere", "Pond", "Pool"],
        "top": [19.45, 18.0, 19.6, 18.0, 16.0, 18.0, 18.9, 18.2, 21.0, 17.0, 18.2, 18.8, 17.0, 17.0],
        "area": [2500.0] * 4 + [1000.0] + [2500.0] * 4 + [1500.0, 900.0, 2500.0, 2500.0, 700.0],
        "conductance": [40.0] * 10 + [30.0, 60.0, 50.0, 50.0], "precipitation": 2e-3,
        "evaporation": Rates(np.zeros(3), np.full(3, 2)), "inflow": Rates(np.zeros(3), np.array([-1, 1, -1])),
        "stage": [np.nan, 19.0, np.nan], "crest": [19.5, np.nan, 18.0], "weir": [0.5, 0.0, 0.3],
    }  # fmt: skip
    links = [(0, 1), (1, 14, 0, 1.0), (1, 2), (2, 3, 0.8), (2, 14, 0.15), *chain(3, 6), *chain(6, 9), (8, 5), (5, 17)]
    links += [(17, 9, 0.7), (17, 19, 0.3), *chain(9, 14), *chain(14, 17), (19, 13)]
    model = routed(aquifer, stream, lake, links)
    model._surface_water.links.rate.series[1] = 3
    return model
