"""The results of a steady run, as they hold at each of several times."""

from __future__ import annotations

import dataclasses
from typing import TypeVar

import numpy as np

from ..arrays import FloatArray
from ..model.results import Budget
from .by_feature import FeatureBudget, WellLevels
from .extras import Extras
from .streams_and_lakes import GaugedFlows, LakeLevels

Table = TypeVar("Table", Budget, FeatureBudget, WellLevels, GaugedFlows, LakeLevels)


def table_at(table: Table, times: FloatArray) -> Table:
    rows = {name: values for name, values in vars(table).items() if isinstance(values, np.ndarray) and values.ndim == 2}
    repeated = {name: np.broadcast_to(row, (len(times), row.shape[1])) for name, row in rows.items()}
    return dataclasses.replace(table, times=times, **repeated)  # type: ignore[arg-type]


def extras_at(extras: Extras, times: FloatArray) -> Extras:
    return dataclasses.replace(
        extras,
        observed=extras.observed.repeat(len(times), axis=0),
        observed_layers=extras.observed_layers.repeat(len(times), axis=0),
        feature_budget=extras.feature_budget and table_at(extras.feature_budget, times),
        well_levels=extras.well_levels and table_at(extras.well_levels, times),
        gauged=extras.gauged and table_at(extras.gauged, times),
        lake_levels=extras.lake_levels and table_at(extras.lake_levels, times),
    )
