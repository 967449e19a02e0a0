"""Numbers and options as they stand in the files, and messages about those that cannot be right."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

import numpy as np

from ...arrays import ArrayLike, BoolArray, FloatArray
from ...errors import InputError
from ...language import tr
from ...words import counted
from ._loading import FloPyObject
from .findings import Findings

_OUTPUT_OPTIONS = ("save_", "print_", "export_", "nc_", "ncf_", "grb_", "nogrb", "list", "obs_", "observations")


def as_written(values: ArrayLike) -> FloatArray:
    """In double precision. A single that FloPy read from 0.1 becomes 0.1 again, and not 0.10000000149."""
    given = np.asarray(values)
    found = given.astype(float)
    if given.dtype != np.float32:
        return found
    with np.errstate(all="ignore"):
        for_six_digits = 10.0 ** (5 - np.floor(np.log10(abs(found))))
        for scale in (100 * for_six_digits, 10 * for_six_digits, for_six_digits):
            rounded = np.round(given * scale) / scale
            found = np.where(rounded.astype(np.float32) == given, rounded, found)
    return found


def options_of(package: FloPyObject) -> set[str]:
    """FloPy's names of the options that a package of MODFLOW 6 sets."""
    block = package.blocks.get("options")
    data = {name: one.get_data() for name, one in block.datasets.items()} if block else {}
    return {name for name, value in data.items() if value is not None and value is not False}


def refuse_other_options(kind: str, package: FloPyObject, known: Collection[str], findings: Findings) -> None:
    for name in sorted(options_of(package).difference(known)):
        if not name.startswith(_OUTPUT_OPTIONS):
            option = name.removesuffix("_filerecord").removesuffix("_record").upper()
            findings.refused(kind, tr("Phreatic has nothing like the option {option}.", option=option))


def file_of(package: FloPyObject) -> str:
    return Path(package.file_name[0] if hasattr(package, "file_name") else package.filename).name


def place_of(where: BoolArray) -> str:
    """The first of the cells that are marked, as MODFLOW counts them."""
    layer, row, column = (int(index) + 1 for index in np.unravel_index(where.argmax(), where.shape))
    return tr(
        "layer {layer}, row {row}, column {column} ({cells} in all)",
        layer=layer,
        row=row,
        column=column,
        cells=counted(int(where.sum()), "cell"),
    )


def check_cells(package: FloPyObject, name: str, values: FloatArray, faulty: BoolArray, wanted: str) -> None:
    if faulty.any():
        raise InputError(
            tr(
                "In {file}, {name} is {value:g} at {place}. It must be {wanted}.",
                file=file_of(package),
                name=name,
                value=float(np.broadcast_to(values, faulty.shape).flat[faulty.argmax()]),
                place=place_of(faulty),
                wanted=wanted,
            )
        )


def cell_values(package: FloPyObject, name: str) -> FloatArray | None:
    """One of a package's arrays, or None if its file has none."""
    values = getattr(package, name).array
    return None if values is None else as_written(values)


def needed_values(package: FloPyObject, name: str) -> FloatArray:
    if (values := cell_values(package, name)) is None:
        raise InputError(
            tr("{file} has no {name}. Check that the file is complete.", file=file_of(package), name=name.upper())
        )
    return values
