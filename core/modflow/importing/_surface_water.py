"""Joins the streams and the lakes of a model's files into one network."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...model.flow_model import Model
from ...model.surface_water import Lakes, Rates, SurfaceWater
from ._layout import Layout
from ._loading import Files
from .findings import Findings
from .lakes.read import read_lakes
from .streams.network import read_streams


def with_surface_water(model: Model, files: Files, layout: Layout, findings: Findings) -> Model:
    lakes = read_lakes(model, files, layout, findings)
    streams = read_streams(files, lakes, layout, findings)
    if not (beds := [one for one in (streams.beds, lakes and lakes.beds) if one]):
        return model
    none, model = np.zeros(0), model if lakes is None else lakes.model
    no_lakes = Lakes(none, Rates.constant(none), Rates.constant(none), Rates.constant(none), none, none, none)
    water = SurfaceWater(streams.reaches, no_lakes if lakes is None else lakes.lakes, streams.links, streams.returns)
    return dataclasses.replace(model, boundaries=(*model.boundaries, *beds), _surface_water=water)
