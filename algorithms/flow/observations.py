"""Observation points: where they are, and the series read at them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core import Model, ObservationPoint
from ...core.arrays import FloatArray
from ...core.language import tr
from ...core.model.feature_table import layer_choice
from ...core.model.flow_model import band_layers
from ...core.model.observations import PlacedPoints
from ...core.model.rules import NOT_NEGATIVE
from ...core.model.shapes import POINT
from ...core.model.units import LENGTH
from ...core.placement.layers import Placement
from ...core.placement.points import place_points
from ...core.words import quoted
from ..framework.run import Run
from ..gis.layer_field import read_layers
from ..gis.sources import Features, read_features
from .levels import model_top


@dataclass(frozen=True, eq=False)
class Observations:
    names: list[str]
    placed: PlacedPoints


def read_observations(run: Run, placement: Placement) -> Observations | None:
    features = read_features(run, "OBSERVATIONS", placement.model.grid)
    return None if features is None else place_observations(run, features, placement)


def observation_points(run: Run, features: Features, model: Model) -> list[ObservationPoint]:
    features.demand([POINT], tr("points"))
    layers = read_layers(features.table, int(band_layers(model)[-1]) + 1, model.grid).tolist()
    top, bottom = _screens(run, features, model)
    rows = zip(features.table.names, features.shapes, layers, top.tolist(), bottom.tolist())
    return [ObservationPoint(name, shape, layer_choice(layer), *screen) for name, shape, layer, *screen in rows]


def _screens(run: Run, features: Features, model: Model) -> tuple[FloatArray, FloatArray]:
    """As elevations. A depth serves where there is none."""
    table = features.table
    top, bottom = (table.numbers(name, LENGTH, model.units) for name in ("screen_top", "screen_bot"))
    problem = tr(", which is below {field}. Both are elevations, not depths", field="screen_bot")
    table.refuse(top < bottom, "screen_top", problem)
    upper, lower = (table.numbers(name, LENGTH, model.units, NOT_NEGATIVE) for name in ("top_depth", "bot_depth"))
    if np.isnan([upper, lower]).all():
        return top, bottom
    if model.grid.section:
        text = tr(
            "{layer}: in a section a point is read where it is drawn, so its screen is not used.", layer=table.label
        )
        run.warn(text)
        return top, bottom
    if (both := ~np.isnan(top + upper) | ~np.isnan(bottom + lower)).any():
        names = quoted(table.names[row] for row in np.flatnonzero(both))
        run.warn(
            tr(
                "{layer}: both an elevation and a depth are given for {names}. The elevation is used.",
                layer=table.label,
                names=names,
            )
        )
    places = np.array([shape.parts[0][0] for shape in features.shapes])
    ground = (surface := model_top(run, model)).at(places)
    no_top = np.isnan(ground) & surface.is_active(places[:, :2], 0.5)
    for depth, name, other in ((upper, "top_depth", "screen_top"), (lower, "bot_depth", "screen_bot")):
        problem = tr(", but the model has no top there. Give an elevation as {field}", field=other)
        table.refuse(no_top & ~np.isnan(depth), name, problem)
    by_depth = np.isnan(top)
    top, bottom = np.where(by_depth, ground - upper, top), np.where(np.isnan(bottom), ground - lower, bottom)
    problem = tr(", which puts the screen's top below its bottom")
    table.refuse((top < bottom) & by_depth, "top_depth", problem)
    table.refuse(top < bottom, "bot_depth", problem)
    run.note(tr("{layer}: the depths of the screens count from the model's top at each point.", layer=table.label))
    if not (run.given("TOP_RASTER") or run.has("TOP")) and len(np.unique(model.top[np.isfinite(model.top)])) > 1:
        run.warn(tr(
            "{layer}: the depths count from the tops of the model's cells, which lack the terrain's detail. Give "
            "TOP_RASTER to count them from the ground at each point, as those of the wells are.", layer=table.label,
        ))  # fmt: skip
    return top, bottom


def place_observations(run: Run, features: Features, placement: Placement) -> Observations:
    points = observation_points(run, features, placement.model)
    placed, rows = place_points(placement.model, points, run, features.table.label)
    return Observations([points[row].name for row in rows], placed)


def warn_of_dry_screens(run: Run, points: Observations, heads: FloatArray) -> None:
    """`heads` is (time, point)."""
    if (screens := points.placed.screens) is not None and (
        dry := np.flatnonzero(np.isnan(heads).any(axis=0) & ~np.isnan(screens[:, 0])).tolist()
    ):
        names = quoted(points.names[at] for at in dry)
        run.warn(tr("OBSERVED has no head for these while their screens are dry: {names}.", names=names))
