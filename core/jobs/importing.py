"""Opening a MODFLOW model."""

from __future__ import annotations

from ..modflow.importing.imported import ImportedModel
from . import Channel


def read(
    channel: Channel[None], name_file: str, length_unit: str | None, time_unit: str | None, porosity: float | None,
    *, skip_refused: bool,
) -> ImportedModel:  # fmt: skip
    from ..modflow.importing.read import import_modflow

    return import_modflow(
        name_file, channel.progress, length_unit=length_unit, time_unit=time_unit, porosity=porosity,
        skip_refused=skip_refused,
    )  # fmt: skip
