"""Has FloPy read the aquifer's arrays of MODFLOW-2005 as MODFLOW does, where it would otherwise misread them."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .folder import read_text, words_of
from .items2005 import Items, lines_of
from .reading import FloPyObject, Lines, Reading

_HEADER = 100_000
_LAYWET = 5


def option_words(path: Path) -> list[str]:
    """MODFLOW heeds a keyword anywhere in the first item, also after a #."""
    lines = (line for line in read_text(path, _HEADER).splitlines() if not line.startswith("#"))
    return words_of(next(lines, "").upper())


def guard_arrays(reading: Reading) -> None:
    from flopy.modflow.mfpar import ModflowPar
    from flopy.utils import Util2d

    load, fill = Util2d.load, ModflowPar.parameter_fill

    def array(file: Items | Lines, *given: object, **named: object) -> FloPyObject:
        """A multiplier of 0 stands for none, for whole numbers too."""
        found = load(lines_of(file), *given, **named)
        found.cnstnt = found.cnstnt or 1
        return found

    def from_parameters(model: FloPyObject, shape: object, kind: str, *given: object, **named: object) -> FloPyObject:
        """Some layers may have parameters of the type VK, and others of VANI."""
        return sum(fill(model, shape, one, *given, **named) for one in (("vk", "vani") if kind == "vani" else (kind,)))

    reading.replace(Util2d, "load", staticmethod(array))
    reading.replace(ModflowPar, "parameter_fill", staticmethod(from_parameters))


@contextlib.contextmanager
def with_its_options(kind: str, path: Path, model: FloPyObject) -> Iterator[None]:
    """For the loading of one package, where an option changes which arrays follow."""
    from flopy.modflow import mflpf, mfupw
    from flopy.utils import Util2d, Util3d

    types: list[FloPyObject] = []
    read_flags = mflpf.read1d

    def section(lines: Lines, model: FloPyObject, shape: tuple[int, ...], *more: object) -> FloPyObject:
        return Util2d.load(lines, model, (shape[0], shape[2]), *more).array.reshape(shape)

    def flags(lines: Lines, empty: FloPyObject) -> FloPyObject:
        """A negative LAYTYP may mean confined, with no array of specific yield. A negative LAYWET counts as 1."""
        types.append(read_flags(lines, empty))
        if len(types) == 1 and (kind == "UPW" or "THICKSTRT" in option_words(path)):
            return np.maximum(types[0], 0)
        return abs(types[-1]) if len(types) == _LAYWET else types[-1]

    with Reading(path, lambda share: None) as meanwhile:
        if kind == "BAS6" and "XSECTION" in option_words(path):
            meanwhile.replace(Util3d, "load", staticmethod(section))
        elif kind in ("LPF", "UPW"):
            meanwhile.replace(mflpf if kind == "LPF" else mfupw, "read1d", flags)
        yield
    if types:
        model.get_package(kind).laytyp = types[0]
