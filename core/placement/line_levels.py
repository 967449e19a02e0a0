"""Which features lack a level, and what a user must be told about levels along lines, from Z or from rasters."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..language import tr
from ..log import Log
from ..model.features import Drain, FixedHead, GeneralHead, River, Stream
from ..model.sampling import Lattice
from ..model.shapes import Shape
from ..model.surface import Surface
from ..words import quoted


def has_flat_z(shape: Shape) -> bool:
    """Many data sets carry a Z of 0 that means nothing."""
    return not any(part[:, 2].any() for part in shape.parts)


def as_river(stream: Stream) -> River:
    """Its stage is the stream's bed, which comes from a terrain by the same rules."""
    return River(
        stream.name, stream.shape, stream.bed_top, stage_end=stream.bed_top_end, _on_terrain=stream._on_terrain
    )


def lacks_level(feature: FixedHead | GeneralHead | River | Drain | Stream) -> bool:
    if isinstance(feature, Stream):
        return lacks_level(as_river(feature))
    if isinstance(feature, (River, Drain)):
        if feature._on_terrain:
            return False
        level = feature.stage if isinstance(feature, River) else feature.level
    else:
        level = feature.head
    is_empty = level is None or (isinstance(level, float) and np.isnan(level))
    return is_empty and feature.series is None and (np.isnan(feature.shape.parts[0][0, 2]) or has_flat_z(feature.shape))


def describe_point(point: FloatArray) -> str:
    return f"x {round(point[0], 1) + 0.0:.10g}, y {round(point[1], 1) + 0.0:.10g}"


def no_level(label: str, name: str, point: FloatArray) -> InputError:
    return InputError(tr(
        "{layer}: `terrain` has no value under '{name}' at {place}. Check the raster's extent and CRS, fill its "
        "nodata, or give the feature a level of its own.",
        layer=label, name=name, place=describe_point(point),
    ))  # fmt: skip


def tell_of_thinning(log: Log, raster: str, surface: Surface, lattice: Lattice) -> None:
    if (size := max(surface.grid.cell_width, surface.grid.cell_height)) > 1.001 * lattice.pixel:
        log.note(tr(
            "{raster} is so large that the model keeps a value of it only every {size:.3g} m.",
            raster=raster, size=size * surface.grid.map_unit,
        ))  # fmt: skip


def tell_of_z(log: Log, label: str, field: str, names: Iterable[str], z: FloatArray) -> None:
    """The named features take this level from their geometry, which has the values `z`."""
    text = tr(
        "{layer}: {field} comes from the geometry's Z for {names}.", layer=label, field=field, names=quoted(names)
    )
    if z.any():
        log.note(text)
    else:
        log.warn(text + " " + tr("That Z is zero everywhere."))


def warn_of_broken_lines(log: Log, label: str, field: str, names: Sequence[str]) -> None:
    if names:
        log.warn(
            tr(
                "{layer}: the parts of {names} do not join end to start, "
                "so {field} runs along them in their stored order. Split the line, or merge its parts.",
                layer=label,
                names=quoted(names),
                field=field,
            )
        )
