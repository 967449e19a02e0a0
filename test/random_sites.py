"""Seeded sites as a hydrogeologist would draw them, which can be moved on the map and cut up in any way."""

import dataclasses

import numpy as np

from phreatic import core
from phreatic.core import Shape


@dataclasses.dataclass(frozen=True)
class Cut:
    """How a site is laid on a grid. None of it is physics."""

    cell: float = 25.0
    slide: tuple = (0.0, 0.0)  # in cells
    turn: float = 0.0  # degrees
    mirror: bool = False
    sublayers: int = 1
    thin_layer: bool = False
    split_lines: bool = False
    reverse_lines: bool = False

    def moved(self, points):
        sine, cosine = np.sin(np.radians(self.turn)), np.cos(np.radians(self.turn))
        points = np.array(points, float) * (-1 if self.mirror else 1, 1)
        return points @ [[cosine, sine], [-sine, cosine]] + np.multiply(self.slide, self.cell)


def _lines(kind, name, vertices, cut, levels=(), **fields):
    """One feature, or one for each part of the line. `levels` has each level's name, and its value at both ends."""
    levels = dict(levels)
    if cut.reverse_lines:
        vertices, levels = vertices[::-1], {field: ends[::-1] for field, ends in levels.items()}
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(vertices, axis=0).T))])
    stops = np.array([0, 0.23, 0.61, 1] if cut.split_lines else [0, 1]) * along[-1]
    for start, stop in zip(stops, stops[1:]):
        at = [start, *along[(along > start) & (along < stop)], stop]
        part = np.stack([np.interp(at, along, axis) for axis in vertices.T], axis=1)
        for field, ends in levels.items():
            fields[field], fields[f"{field}_end"] = np.interp([start, stop], along[[0, -1]], ends)
        yield kind(name, Shape.line(cut.moved(part)), **fields)


def random_site(seed, cut, kv=2.0, schedule=None, sump=False):
    """The model and its piezometers: a valley of about 900 m, with a river, a lake, a walled pit and two wells.

    The pit is drained over its whole floor, or by a `sump`.
    """
    rng = np.random.default_rng(seed)

    def near(*points):
        return np.array(points) + rng.uniform(-25, 25, np.shape(points))

    outline = near((-430, -330), (20, -400), (440, -300), (420, 330), (-30, 390), (-440, 320))
    pit = near((150, 60), (320, 80), (300, 230), (140, 210))
    k, resistance = rng.uniform(5, 20, 3), rng.uniform(20, 200)
    upper = [core.Layer(thickness=22.0, k=k[0], kv=kv, sublayers=cut.sublayers)]
    if cut.thin_layer:
        upper = [core.Layer(thickness=thickness, k=k[0], kv=kv) for thickness in (13.0, 0.02, 8.98)]
    layers = [*upper, core.Layer(thickness=10.0, k=k[1], kv=kv, sublayers=cut.sublayers)]
    channel = Shape.polygon(cut.moved(near((-600, -170), (600, -220), (600, -90), (-600, -40))))
    half = int(np.ceil(620 / cut.cell))
    aquifer = core.build_aquifer(
        core.Grid(2 * half, 2 * half, cut.cell, cut.cell, -half * cut.cell, half * cut.cell), 32.0, layers,
        [core.PropertyZone("Channel", channel, k=2 * k[2])], Shape.polygon(cut.moved(outline)), recharge=4e-4,
    )  # fmt: skip
    river, drawn = near((-330, -290), (-180, -60), (-240, 140), (-150, 310)), near((40, -190), (-20, 160))
    wells = cut.moved(drawn)
    features = [
        *_lines(core.River, "River", river, cut, {"stage": (24.0, 23.0), "bed": (19.0, 18.0)}, conductance=0.8),
        *_lines(core.Inflow, "Slope", outline[1:3], cut, inflow=0.3, layer="all"),
        *_lines(core.GeneralHead, "Lake", outline[4:6], cut, {"head": (23.0, 22.5)}, conductance=0.4, layer="all"),
        *_lines(core.Wall, "Piles", np.concatenate([pit, pit[:1]]), cut, resistance=resistance),
        core.Drain("Pit", Shape.point(*cut.moved(pit.mean(axis=0))), 17.0, 500.0)
        if sump
        else core.Drain("Pit", Shape.polygon(cut.moved(pit)), 17.0, 0.05),
        core.Well("Open", Shape.point(*wells[0]), 250.0),
        core.Well("Lined", Shape.point(*wells[1]), 150.0, 26.0, 3.0, radius=0.2),
    ]
    places = cut.moved([*near((230, 140), (250, -150), (-320, 60), (60, 0)), drawn[0] + (9, 5)])
    points = [
        core.ObservationPoint(str(number), Shape.point(*place), screen_top=16.0, screen_bottom=2.0)
        for number, place in enumerate(places)
    ]
    return dataclasses.replace(core.add_features(aquifer, features), schedule=schedule), points
