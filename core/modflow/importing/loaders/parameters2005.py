"""Gives the parameters of MODFLOW-2005's arrays the zones that MODFLOW does."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import takewhile

from .folder import words_of
from .items2005 import Items
from .reading import FloPyObject, Reading

_MOST_ZONES = 10


def guard_zones(reading: Reading) -> None:
    """A cluster's zones end at a 0, and may be negative. FloPy reads past the one and drops the other."""
    from flopy.modflow.mfpar import ModflowPar
    from flopy.modflow.mfparbc import ModflowParBc

    load_layered, load_areal = ModflowPar.load, ModflowParBc.loadarray

    def layered(file: Items, *more: object) -> FloPyObject:
        start, (types, parameters) = file.tell(), load_layered(file, *more)
        lines = _read_since(file, start)
        for parameter in parameters.values():
            next(lines)
            for cluster in parameter["clusters"]:
                cluster[-1] = _zones(next(lines)[3:])
        return types, parameters

    def areal(file: Items, *more: object) -> FloPyObject:
        start, found = file.tell(), load_areal(file, *more)
        lines = _read_since(file, start)
        for parameter, instances in found.bc_parms.values():
            next(lines)
            for clusters in instances.values():
                if parameter["timevarying"]:
                    next(lines)
                for cluster in clusters:
                    words = next(lines)
                    cluster[:] = *(word[:10] for word in words[:2]), _zones(words[2:])
        return found

    reading.replace(ModflowPar, "load", staticmethod(layered))
    reading.replace(ModflowParBc, "loadarray", staticmethod(areal))


def _read_since(file: Items, start: int) -> Iterator[list[str]]:
    return map(words_of, file.lines._text[start : file.tell()].split("\n"))


def _zones(words: list[str]) -> list[int]:
    return list(map(int, takewhile(re.compile(r"[-+]?0*[1-9]\d*").fullmatch, words[:_MOST_ZONES])))
