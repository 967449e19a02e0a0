"""Joins all packages of streams, and the movers, into reaches and links."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Callable, NamedTuple

import numpy as np

from ....arrays import FloatArray, IntArray, divide
from ....language import tr
from ....model.boundaries import Boundary
from ....model.surface_water import LEAST_SLOPE, RECTANGLE, Changes, Hydraulics, Links, Rates, Reaches, Returns
from .._lakes import ImportedLakes, Numbered
from .._layout import Layout
from .._loading import Files
from ..findings import Findings
from ._by_step import averaged, joined
from ._givers import Givers
from ._lines import lines_through, with_host_cells
from ._links import Routes, joined_links, links_of, only
from ._movers import Partners, read_movers
from ._package import ReachValues, StreamPackage
from ._profiles import Profiles
from ._sfr2 import Sfr2
from ._sfr2_file import can_be_read
from ._sfr6 import Sfr6
from ._str import Str, keeps_its_reaches


class ImportedStreams(NamedTuple):
    """The `links` are all of the network's, the lakes' too."""

    beds: Boundary | None
    reaches: Reaches
    links: Links
    returns: Returns | None


def read_streams(files: Files, lakes: ImportedLakes | None, layout: Layout, findings: Findings) -> ImportedStreams:
    profiles, none = Profiles(), np.zeros(0, np.int64)
    readers = _readers(files, lakes, layout, profiles, findings)
    packages, count = [one.read() for one in readers], sum(one.count for one in readers)
    nodes = count + (0 if lakes is None else len(lakes.lakes.stage))
    movers, returns = links_of([Routes(0, none, none, none, none)], layout.timeline), None
    for package in files.take("MVR"):
        partners = _partners(files, readers, lakes, Givers(files, nodes, layout))
        movers = links_of(read_movers(package, partners, layout, findings), layout.timeline)
        returns = partners.boundaries.returns(only(movers, movers.source >= nodes))
    parts = [links_of(one.diversions, layout.timeline) for one in readers]
    parts += [only(movers, movers.source < nodes), *(links_of(one.shares, layout.timeline) for one in readers)]
    if lakes is not None:
        own = lakes.links
        parts.append(dataclasses.replace(own, source=own.source + count, target=own.target + count))
    links, empty = joined_links(parts, nodes, findings), np.zeros(0)
    if not packages:
        return ImportedStreams(None, Reaches(empty, empty, empty, empty, Rates.constant(empty)), links, returns)
    return ImportedStreams(*_reaches(packages, links, profiles, layout), links, returns)


def _readers(
    files: Files, lakes: ImportedLakes | None, layout: Layout, profiles: Profiles, findings: Findings
) -> list[Sfr6 | Sfr2 | Str]:
    readers: list[Sfr6 | Sfr2 | Str] = []
    for package in files.take("SFR"):
        if files.is_modflow_6:
            readers.append(Sfr6(package, sum(one.count for one in readers), layout, profiles, findings))
        elif can_be_read(package, layout, findings):
            readers.append(Sfr2(package, lakes, layout, profiles, findings))
    for package in files.take("STR"):
        if readers:
            findings.refused("STR", tr("Phreatic cannot join its streams to those of SFR."))
        elif keeps_its_reaches(package, layout, findings):
            readers.append(Str(package, layout, findings))
    return readers


def _partners(
    files: Files, readers: list[Sfr6 | Sfr2 | Str], lakes: ImportedLakes | None, boundaries: Givers
) -> Partners:
    starts = np.cumsum([0, *(one.count for one in readers)])
    reaches = {
        str(package.package_name).lower(): np.column_stack([np.arange(start, stop), np.full(stop - start, -1)])
        for package, start, stop in zip(files.take("SFR"), starts, starts[1:])
    }
    if lakes is None:
        return Partners(reaches, reaches, boundaries)
    inlets = _ends({key: (lake, -1) for key, lake in lakes.lake_of.items()}, starts[-1])
    return Partners({**reaches, **_ends(lakes.outlet_of, starts[-1])}, {**reaches, **inlets}, boundaries)


def _ends(numbered: Mapping[Numbered, tuple[int, int]], first_lake: int) -> dict[str, IntArray]:
    sizes = {package: number + 1 for package, number in sorted(numbered)}
    found = {package: np.full((size, 2), -1) for package, size in sizes.items()}
    for (package, number), (lake, outlet) in numbered.items():
        found[package][number] = first_lake + lake, outlet
    return found


def _reaches(
    packages: list[StreamPackage], links: Links, profiles: Profiles, layout: Layout
) -> tuple[Boundary, Reaches]:
    cells, names, length, slope, roughness = (np.concatenate(one) for one in zip(*(one[:-1] for one in packages)))
    values = {name: joined([one.values[name] for one in packages]) for name in ReachValues._fields}
    for name in ("inflow", "lateral", "on_surface", "conductance", "top", "base"):
        values[name] = averaged(values[name], layout.timeline)
    inflow, conductance, top, base = (values.pop(name) for name in ("inflow", "conductance", "top", "base"))
    in_cell, spare = cells[:, 0] >= 0, np.array(np.unravel_index(layout.active.argmax(), layout.active.shape))
    cells = with_host_cells(cells, links, spare)
    _, first, feature = np.unique(names, return_index=True, return_inverse=True)
    beds = Boundary(
        "streams", layout.model_cells(cells), top.value, conductance.value, base.value,
        feature=np.argsort(np.argsort(first))[feature.ravel()], names=names[np.sort(first)].tolist(),
    )  # fmt: skip
    values.update(conductance=_against_mean(conductance, divide, 1.0))
    values.update(rise=_against_mean(top, np.subtract, 0.0), base_rise=_against_mean(base, np.subtract, 0.0))
    first_row, profile_rows = profiles.packed()
    hydraulics = Hydraulics(**values, first_row=first_row, profile_rows=profile_rows)
    lines = lines_through(cells, length * in_cell, links, layout.grid)
    is_plain = _is_plain(hydraulics) and (slope >= LEAST_SLOPE).all()
    return beds, Reaches(
        length, values["width"].value, slope, roughness, inflow, lines, None if is_plain else hydraulics
    )


def _against_mean(rates: Rates, compare: Callable[[FloatArray, FloatArray], FloatArray], same: float) -> Rates:
    own = rates.changes
    changes = own and Changes(own.times, own.entries, compare(own.table, rates.value[own.entries]))
    return Rates(np.full(len(rates.value), same), rates.series, changes)


def _is_plain(hydraulics: Hydraulics) -> bool:
    """Whether the reaches are like those that are drawn."""
    is_constant = all(one.changes is None for one in hydraulics.rates())
    return is_constant and bool((hydraulics.rule.value == RECTANGLE).all()) and not hydraulics.lateral.value.any()
