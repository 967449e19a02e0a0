"""Opening a MODFLOW model."""

from __future__ import annotations

from collections.abc import Iterator

from ..errors import InputError
from ..model.results import Snapshot
from ..modflow.importing.comparison import Comparison, compare_heads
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


def compare(channel: Channel[None], imported: ImportedModel, path: str) -> Comparison | str:
    """Or why the heads cannot be compared, which need not end the run."""
    from ..io.model_file import read_model

    solved = read_model(path)

    def snapshots() -> Iterator[Snapshot]:
        for step, snapshot in enumerate(solved.snapshots()):
            channel.progress(step / len(solved.times))
            yield snapshot

    try:
        return compare_heads(imported, snapshots())
    except InputError as error:
        return str(error)
