"""Joins the streams and the lakes of a model's files into one network."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...model.flow_model import Model
from ...model.surface_water import Rates, Reaches, SurfaceWater
from ._lakes import read_lakes
from ._layout import Layout
from ._loading import Files
from .findings import Findings


def with_surface_water(model: Model, files: Files, layout: Layout, findings: Findings) -> Model:
    if (lakes := read_lakes(model, files, layout, findings)) is None:
        return model
    none = np.zeros(0)
    water = SurfaceWater(Reaches(none, none, none, none, Rates.constant(none)), lakes.lakes, lakes.links)
    return dataclasses.replace(lakes.model, boundaries=(*lakes.model.boundaries, lakes.beds), _surface_water=water)
