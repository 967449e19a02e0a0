"""Takes the porosity from a model of transport or tracking that lies beside the flow model."""

from __future__ import annotations

import contextlib
import dataclasses
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....arrays import FloatArray
from ....language import tr
from ....model.aquifer_origin import AquiferOrigin
from ....model.flow_model import Model, aquifer_origin
from ....model.rules import RULES
from .._layout import Layout
from .._loading import optional_reading
from .._values import as_written, file_of, place_of
from ..findings import Findings
from ..loaders.folder import words_of
from ..loaders.modflow6 import Modflow6, Sources
from ..loaders.modflow2005 import Modflow2005
from ..loaders.name_files import SIMULATION, Entry
from ..loaders.reading import Reading
from ..loaders.simulation import Simulation
from ._surfaces import in_our_layers

_USUAL = 0.25
_PACKAGES = ("MIP", "MST", "EST")
_KINDS = {".mpbas": "MPBAS", ".btn": "BTN"}
_NAMING_OTHERS = (".nam", ".mpnam", ".fmi")
_SHORT_FILE = 100_000


class _Found(NamedTuple):
    """`values` has our layers, with NaN in the confining beds that have none."""

    kind: str
    file: str
    values: FloatArray


def with_porosity(model: Model, name_file: Path, layout: Layout, given: float | None, findings: Findings) -> Model:
    otherwise = _USUAL if given is None else given
    found = next((one for path in _candidates(name_file) for one in _read(path, layout, findings)), None)
    if found is None:
        if given is None:
            text = tr(
                "No transport or tracking model beside this one gives a porosity, so {value:g} is assumed. Heads do "
                "not depend on it, but travel times do: set `porosity`.",
                value=_USUAL,
            )
            findings.imported("DIS", text)
            origin = aquifer_origin(model) or AquiferOrigin(model.grid, None, None, ())
            model = dataclasses.replace(model, _origin=dataclasses.replace(origin, assumed_porosity=_USUAL))
        return dataclasses.replace(model, porosity=np.array(otherwise))
    findings.imported(found.kind, tr("The porosity is that of '{file}'.", file=found.file))
    if given is not None:
        findings.unused(found.kind, tr("As the files have a porosity, `porosity` serves only where they have none."))
    is_sound = RULES["porosity"].allows(found.values)
    if (faulty := layout.active & ~is_sound[layout.model_layers]).any():
        text = tr(
            "Its porosity is not between 0 and 1 at {place}, so {value:g} is used there.",
            place=place_of(faulty),
            value=otherwise,
        )
        findings.approximated(found.kind, text)
    return dataclasses.replace(model, porosity=np.where(is_sound, found.values, otherwise))


def _candidates(name_file: Path) -> Iterator[Path]:
    """In the model's folder first, and there those with its name first."""
    for folder in _folders(name_file.parent):
        files = [one for one in _within(folder) if one.is_file()]
        yield from (one for one in files if one.name.lower() == SIMULATION and name_file.suffix.lower() == ".nam")
        others = (one for one in files if one.suffix.lower() in _KINDS)
        yield from sorted(others, key=lambda one: one.stem.lower() != name_file.stem.lower())


def _folders(own: Path) -> Iterator[Path]:
    """Another folder counts if a model in it reads from this one."""
    yield own
    for folders, way in (_within(own), ""), (_within(own.parent), f"{re.escape(own.name)}/"):
        leads_here = re.compile(rf"(?i)(?<![^\s'\"])\.\./{way}[^\s/]+(?!\S)")
        for folder in (one for one in folders if one != own):
            with contextlib.suppress(OSError, ValueError):
                naming = (one for one in _within(folder) if one.suffix.lower() in _NAMING_OTHERS and one.is_file())
                texts = (one.read_text("utf-8", "replace") for one in naming if one.stat().st_size < _SHORT_FILE)
                if any(leads_here.search(text.replace("\\", "/")) for text in texts):
                    yield folder


def _within(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def _read(path: Path, layout: Layout, findings: Findings) -> list[_Found]:
    kind = _KINDS.get(path.suffix.lower(), "")
    with optional_reading(path) as reading:
        try:
            if not kind:
                return _of_simulation(path, layout, reading, findings)
            loader = Modflow2005(path, [Entry(kind, path.name, 1)], reading, Findings())
            values = (_of_mt3d if kind == "BTN" else _of_modpath)(loader, layout)
        except Exception as error:  # FloPy raises whatever it meets.
            findings.unused(kind or "NAM", f"{tr('No porosity is taken from it.')} {reading.forgive(error)}")
            return []
    return [] if values is None else [_Found(kind, f"{path.parent.name}/{path.name}", values)]


def _of_simulation(path: Path, layout: Layout, reading: Reading, findings: Findings) -> list[_Found]:
    simulation = Simulation(path, Findings())
    if not (others := [one for one in simulation.models if one.kind != "GWF"]):
        return []
    loader = Modflow6(
        simulation, simulation.member(others[0]), Sources(simulation, reading, findings), reading, findings
    )
    found = []
    for package in loader.beside(_PACKAGES):
        if (values := package.porosity.array) is not None and values.shape == layout.active.shape:
            file = f"{path.parent.name}/{file_of(package)}"
            found.append(_Found(package.package_type.upper(), file, in_our_layers(as_written(values), layout, np.nan)))
    return sorted(found, key=lambda one: _PACKAGES.index(one.kind))


def _of_mt3d(loader: Modflow2005, layout: Layout) -> FloatArray | None:
    from flopy.mt3d import Mt3dBtn, Mt3dms

    model = Mt3dms(model_ws=loader.folder.path, exe_name=None)
    values = Mt3dBtn.load(loader.units[1].filehandle, model, loader.units).prsity.array
    return in_our_layers(as_written(values), layout, np.nan) if values.shape == layout.active.shape else None


def _of_modpath(loader: Modflow2005, layout: Layout) -> FloatArray:
    """FloPy reads the arrays, but not the few lines before them. Beside MODFLOW 6 the porosity is the only array."""
    from flopy.utils import Util2d

    lines, (layers, *plan) = loader.units[1].filehandle, layout.active.shape

    def numbers() -> list[str]:
        words = next(found for line in iter(lines.readline, "") if (found := words_of(str(line).partition("#")[0])))
        return [one for one in words if re.fullmatch(r"[-+.\d][-+.\dEe]*", one)]

    def arrays(count: int, kind: type) -> FloatArray:
        own = (Util2d.load(lines, loader.model, tuple(plan), kind, "array", loader.units) for _ in range(count))
        return as_written(np.array([one.array for one in own]))

    has_layer_types = len(first := numbers()) > 1
    for _ in range(2 * int((numbers() if has_layer_types else first)[0])):
        numbers()
    if not has_layer_types:
        return in_our_layers(arrays(layers, np.float32), layout, np.nan)
    count = 0
    while count < layers:
        count += len(numbers())
    arrays(layers, np.int32)
    return arrays(layout.model_layers[-1] + 1, np.float32)
