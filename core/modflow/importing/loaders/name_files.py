"""Tells which program a file is for, and lists what a name file of MODFLOW-2005 names."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import NamedTuple

from ....errors import InputError
from ....language import tr
from .folder import cut_off, read_text, words_of

SIMULATION = "mfsim.nam"
_LONGEST_NAME_FILE = 10_000_000
_ENTRY = re.compile(r"""[A-Z][A-Z0-9()_]*[\s,]+-?\d+[\s,]+\S""", re.IGNORECASE)


class Entry(NamedTuple):
    """A line of a name file. MODFLOW-2005 has a `unit` for it, and MODFLOW 6 may have a `name`."""

    kind: str
    file: str
    unit: int = 0
    name: str = ""


def text_of_name_file(path: Path) -> str:
    if not os.path.isfile(path):
        raise InputError(f"{tr('There is no file {file}.', file=repr(str(path)))} {which_to_give()}")
    return read_text(path, _LONGEST_NAME_FILE)


def which_to_give() -> str:
    return tr("As `name_file`, give mfsim.nam of MODFLOW 6, or the name file (.nam) of MODFLOW-2005 or MODFLOW-NWT.")


def not_a_name_file(path: Path) -> InputError:
    text = tr("'{file}' is not the name file of a MODFLOW model, or it has been cut off.", file=path)
    return InputError(f"{text} {which_to_give()}")


def has_block(text: str, name: str) -> bool:
    return bool(re.search(rf"^ *BEGIN +{name}\b", text, re.IGNORECASE | re.MULTILINE))


def entries_of(path: Path, text: str) -> list[Entry]:
    lines = [line.strip() for line in text.split("\n") if line.strip() and not line.lstrip().startswith("#")]
    if lines and lines[0].upper().split()[0] == "LGR":
        raise several_models(tr("'{file}' joins several grids of MODFLOW-LGR.", file=path))
    if not lines or not _ENTRY.match(lines[0]):
        raise not_a_name_file(path)
    if wrong := next((line for line in lines if not _ENTRY.match(line)), None):
        if wrong is lines[-1] and not text.endswith("\n"):
            raise cut_off(path)
        text = tr(
            "'{file}' has the line '{line}', which is not a type, a unit and a file. Correct it, or start it with #.",
            file=path,
            line=wrong[:80],
        )
        raise InputError(text)
    entries = [Entry(kind.upper(), file, int(unit)) for kind, unit, file, *_ in map(words_of, lines)]
    _check_program(path, {one.kind for one in entries})
    return entries


def several_models(what: str) -> InputError:
    return InputError(f"{what} {tr('Several models cannot be imported together: Phreatic has one grid.')}")


def unstructured(path: Path, kind: str) -> InputError:
    return InputError(
        tr(
            "The grid of '{file}' is of the type {package}, which cannot be imported. Phreatic needs rows and "
            "columns, as in DIS.",
            file=path,
            package=kind,
        )
    )


def lacking(path: Path, kind: str) -> InputError:
    return InputError(
        tr(
            "'{file}' names no {package} package, which a flow model needs. If it has been cut off, get a whole copy.",
            file=path,
            package=kind,
        )
    )


def _check_program(path: Path, kinds: set[str]) -> None:
    if kinds & {"DISU", "SMS", "CLN"}:
        text = tr(
            "'{file}' is a model of MODFLOW-USG ({packages}), which cannot be imported.",
            file=path,
            packages=", ".join(sorted(kinds & {"DISU", "SMS", "CLN"})),
        )
        raise InputError(text)
    if "BAS" in kinds and "DIS" not in kinds:
        text = tr(
            "'{file}' is a model of MODFLOW-96 or MODFLOW-88, whose files do not give the layers' elevations. Convert "
            "it with the USGS's MF96toMF2K first.",
            file=path,
        )
        raise InputError(text)
    if "BAS6" not in kinds and (other := kinds & {"BTN", "MPBAS", "MAIN"}):
        program = "MT3D" if "BTN" in other else "MODPATH"
        text = tr("'{file}' is a name file of {program}, and holds no flow model.", file=path, program=program)
        raise InputError(f"{text} {which_to_give()}")
    if "HUF2" in kinds:
        text = tr(
            "'{file}' describes its aquifer with HUF2, which cannot be imported. Phreatic needs LPF, UPW or BCF6.",
            file=path,
        )
        raise InputError(text)
    for needed in ("DIS",), ("BAS6",), ("LPF", "UPW", "BCF6"):
        if kinds.isdisjoint(needed):
            raise lacking(path, "/".join(needed))
