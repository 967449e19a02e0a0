"""The `.phreatic` file: a zip of `.npy` arrays and a JSON header, holding a model and its heads."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import os
import uuid
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable

import numpy as np

from ..arrays import AnyArray, FloatArray
from ..errors import InputError
from ..language import tr
from ..model.calibrated import Posterior
from ..model.flow_model import Model, with_stacks
from ..model.geometry import geometry_of, water_levels
from ..model.results import Flow, Snapshot
from ..model.stacks import RasterStack, own_maps
from ..model.stored_maps import StoredMaps, read_array, store_maps, write_array
from ._format import FORMAT_VERSION, STORED_CLASSES, migrated
from .codec import Tree, decode, encode

_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, IndexError, ValueError, TypeError, EOFError, NotImplementedError)


@dataclass(frozen=True, eq=False)
class SolvedModel:
    """A model file. The heads at each of `times` stay on disk until `snapshots` reads them.

    That raises `InputError` if another run has overwritten the file meanwhile. Times are in days.

    >>> ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 4)], [12.0, 10.0])
    >>> strip = Model(Grid(1, 5, 10.0, 10.0), k=5.0, top=8.0, bottom=0.0, boundaries=[ends])
    >>> _ = solve_flow(strip, path="strip.phreatic")
    >>> [snapshot.time for snapshot in read_model("strip.phreatic").snapshots()]
    [0.0]
    """

    path: Path
    model: Model
    flow: Flow
    times: FloatArray
    _thetas: FloatArray = field(repr=False)
    _posterior: Posterior | None = field(default=None, repr=False)  # of a calibrated model
    _heads: tuple[FloatArray, ...] = field(default=(), repr=False)  # of a run that was never saved
    _origin: tuple[Path, int] = field(default=(Path(), 0), repr=False)  # the file that was read, and its checksum

    def snapshots(self) -> Iterator[Snapshot]:
        geometry, heads = geometry_of(self.model), saved_heads(self)
        for step, time in enumerate(self.times):
            yield Snapshot(float(time), water_levels(self.model, geometry, heads(step)))


def check_solved(solved: object) -> None:
    if not isinstance(solved, SolvedModel):
        raise InputError(
            f"A solved model is needed here, not a {type(solved).__name__}. Give `solve_flow` a `path`, and open that "
            "with `read_model`."
        )  # english


class ModelWriter:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._steps: list[tuple[float, float]] = []

    def add_step(self, time: float, theta: float, head: FloatArray) -> None:
        write_array(self._archive, f"heads/{len(self._steps)}.npy", head)
        self._steps.append((time, theta))

    def finish(self, model: Model, flow: Flow, posterior: Posterior | None = None) -> None:
        arrays: list[AnyArray] = []
        times, thetas = np.array(self._steps).T
        model = with_stacks(model, self._stored)
        posterior = _with_inherited_stacks(posterior, self._stored)
        parts = {"model": model, "flow": flow, "times": times, "thetas": thetas, "posterior": posterior}
        content = encode(parts, arrays, lambda kind: STORED_CLASSES[kind.__name__].__name__)
        for number, array in enumerate(arrays):
            write_array(self._archive, f"arrays/{number}.npy", array)
        header = {"format": "phreatic", "version": FORMAT_VERSION, "arrays": len(arrays), "content": content}
        self._archive.writestr("header.json", json.dumps(header))

    def _stored(self, name: str, stack: RasterStack) -> RasterStack:
        maps = map(own_maps(stack), range(len(stack.times)))
        return dataclasses.replace(stack, _maps=store_maps(self._archive, name, maps))


def _with_inherited_stacks(
    posterior: Posterior | None, change: Callable[[str, RasterStack], RasterStack]
) -> Posterior | None:
    if posterior is None or (old := posterior.inheritance) is None:
        return posterior
    calibrated = with_stacks(old.calibrated, lambda name, stack: change(f"calibrated_{name}", stack))
    start = old.start and with_stacks(old.start, lambda name, stack: change(f"start_{name}", stack))
    return dataclasses.replace(posterior, inheritance=dataclasses.replace(old, calibrated=calibrated, start=start))


@contextlib.contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[ModelWriter]:
    """The file appears under its name only once it is whole."""
    unfinished = Path(f"{os.fspath(path)}.{uuid.uuid4().hex[:8]}.part")
    try:
        with unfinished.open("wb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                yield ModelWriter(archive)
            # A network drive may say only now that it is full.
            file.flush()
            os.fsync(file.fileno())
        os.replace(unfinished, path)
    finally:
        unfinished.unlink(missing_ok=True)


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            tr("The model file '{file}' cannot be read: {reason}.", file=path, reason=error.strerror)
        ) from error
    except _DAMAGE as error:
        raise InputError(
            tr(
                "'{file}' is damaged, or is not a Phreatic model file. Solve the model again to make it anew.",
                file=path,
            )
        ) from error


def _in_file(stack: RasterStack, path: Path) -> RasterStack:
    maps = stack._maps
    return (
        dataclasses.replace(stack, _maps=dataclasses.replace(maps, path=str(path)))
        if isinstance(maps, StoredMaps)
        else stack
    )


def _checksum(archive: zipfile.ZipFile) -> int:
    return hash(tuple((member.CRC, member.file_size) for member in archive.infolist()))


def read_model(path: str | os.PathLike[str]) -> SolvedModel:
    """Opens a `.phreatic` file of this or any earlier release. Its values are in metres and days.

    The file is a zip of arrays in NumPy's format (Harris and others, 2020). A damaged one raises `InputError`.

    >>> ends = Boundary("fixed_heads", [(0, 0, 0), (0, 0, 4)], [12.0, 10.0])
    >>> strip = Model(Grid(1, 5, 10.0, 10.0), k=5.0, top=8.0, bottom=0.0, boundaries=[ends])
    >>> _ = solve_flow(strip, path="strip.phreatic")
    >>> read_model("strip.phreatic").flow.head.shape
    (1, 1, 5)
    """
    path = Path(path)
    with _reading(path), zipfile.ZipFile(path) as archive:
        header: Tree = json.loads(archive.read("header.json"))
        if header["version"] > FORMAT_VERSION:
            raise InputError(
                tr(
                    "'{file}' was written by a later version of Phreatic (format {found}; this one reads up to "
                    "{known}). Update the plugin.",
                    file=path,
                    found=header["version"],
                    known=FORMAT_VERSION,
                )
            )
        arrays = [read_array(archive, f"arrays/{number}.npy") for number in range(header["arrays"])]
        content = decode(migrated(header["content"], header["version"]), arrays, STORED_CLASSES.__getitem__)
        archive.getinfo(f"heads/{len(content['times']) - 1}.npy")
        model, flow, times, thetas = (content[name] for name in ("model", "flow", "times", "thetas"))
        origin = path.resolve(), _checksum(archive)
        model = with_stacks(model, lambda _, stack: _in_file(stack, origin[0]))
        posterior = _with_inherited_stacks(content["posterior"], lambda _, stack: _in_file(stack, origin[0]))
        return SolvedModel(path, model, flow, times, thetas, posterior, _origin=origin)


def saved_heads(solved: SolvedModel) -> Callable[[int], FloatArray]:
    """Reads any step's flat heads as the solver left them, with those of dry cells."""
    if solved._heads:
        return lambda step: solved._heads[step].copy()
    with _reading(solved.path):
        # It stays open for as long as the reader lives, as a long run's index is slow to read.
        archive = zipfile.ZipFile(solved._origin[0])
    if _checksum(archive) != solved._origin[1]:
        archive.close()
        raise InputError(
            tr(
                "'{file}' has been overwritten since it was opened, so its heads are those of another run. Open it "
                "again, or save each run under a name of its own.",
                file=solved.path,
            )
        )

    def read(step: int) -> FloatArray:
        with _reading(solved.path):
            return read_array(archive, f"heads/{step}.npy")

    return read
