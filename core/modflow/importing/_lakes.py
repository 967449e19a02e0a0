"""What the streams need of a model's lakes."""

from __future__ import annotations

from typing import NamedTuple

from ...model.boundaries import Boundary
from ...model.flow_model import Model
from ...model.surface_water import Lakes, Links

Numbered = tuple[str, int]
"""A package's name in lower case, which is "lak" outside MODFLOW 6, and the number from 0 of a lake or outlet in it."""


class ImportedLakes(NamedTuple):
    """The `model` has the series that the `lakes` follow, and whatever else they change, but not yet their `beds`.

    `links` are those from one lake to another, and number the lakes from 0. `lake_of` has the index of each lake.
    `outlet_of` has the index of each outlet's lake, and what `Links.outlet` calls that outlet.
    """

    model: Model
    beds: Boundary
    lakes: Lakes
    links: Links
    lake_of: dict[Numbered, int]
    outlet_of: dict[Numbered, tuple[int, int]]
