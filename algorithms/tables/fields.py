"""Finds the column that holds a field. Every input is looked up here, so that none is misread or dropped in silence."""

from __future__ import annotations

import enum
import functools
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from ...core import InputError
from ...core.language import tr
from ...core.log import Log
from ...core.words import quoted
from .built_in_fields import built_in_fields
from .field_names import (
    FIELDS,
    SHAPEFILE_LETTERS,
    TEXT_FIELDS,
    fields_meant,
    is_diameter_for_radius,
    is_listed_near,
    letters,
    resembles,
)
from .headings import name_key, split_heading
from .numerals import is_blank

_NUMBER = re.compile(r"\s*[-+−<>]?\s*[.,]?\d")
_ANISOTROPY = ("anisotropy", "anisotropy_angle")
_DISPERSIVITY = ("dispersivity", "dispersivity_t", "dispersivity_v")
_SHORT_NAMES = {_ANISOTROPY: ("aniso_rat", "aniso_ang"), _DISPERSIVITY: ("alpha_l", "alpha_t", "alpha_v")}


class Naming(enum.Enum):
    """What a table's headings are."""

    FIELDS = enum.auto()
    SHAPEFILE = enum.auto()  # fields, none longer than ten letters
    SERIES = enum.auto()  # the user's own names, which stand for nothing else


class Headed(Protocol):
    """The parts of a table that finding a field needs."""

    log: Log
    label: str
    headings: list[str]
    rows: Sequence[Sequence[object]]
    naming: Naming


class FieldFinder:
    def __init__(self, table: Headed) -> None:
        self._table, self._headings = table, table.headings
        self._keys = [split_heading(heading)[0] for heading in table.headings]
        self._found: dict[str, int | None] = {}
        self._cut_alike: dict[tuple[str, ...], dict[str, int]] = {}
        self.spoken_for: set[int] = set()
        """The columns that the user has given another use."""
        self.parameters: Mapping[str, str] = {}
        """By field, the parameter that can name its column."""

    def find(self, name: str) -> int | None:
        """The log says once whatever was assumed, and names any field that may have been meant instead."""
        if name not in self._found:
            self._found[name] = self._search(name_key(name))
        return self._found[name]

    def unused(self, known: Iterable[str]) -> list[str]:
        """The headings that are none of the `known` fields, and that the user put there."""
        known, used = {*known, "fid", "id"}, {None, *self._built_in}
        if self._table.naming is not Naming.SERIES:
            used.update(map(self.find, sorted(known & {*itertools.chain(*self._meant, *_SHORT_NAMES)})))
        columns = enumerate(zip(self._headings, self._keys))
        return [heading for index, (heading, key) in columns if key and key not in known and index not in used]

    def _search(self, name: str) -> int | None:
        exact = [index for index, key in enumerate(self._keys) if key == name]
        exact = exact or [index for index, heading in enumerate(self._headings) if name_key(heading) == name]
        if self._table.naming is Naming.SERIES:
            return self._only(exact, name)
        built_in = [index for index in exact if index in self._built_in]
        index = self._only([index for index in exact if index not in built_in], name)
        if family := next((family for family in _SHORT_NAMES if name in family), None):
            if family not in self._cut_alike:
                self._cut_alike[family] = self._tell_apart(family)
            cut = self._cut_alike[family]
            index = cut.get(name, None if index in cut.values() else index)
        if index is None:
            index = self._spelt_otherwise(name)
        if index is None or not self._is_filled(index):
            self._tell_of_built_in(built_in, name)
            self._warn_of_near_misses(name, index)
        elif not family:
            self._warn_of_namesakes(index, name)
            self._tell_of_lost_unit(index, name)
        return index

    def _only(self, found: list[int], name: str) -> int | None:
        if len(found) > 1:
            fields = [repr(self._headings[index]) for index in found]
            raise InputError(
                tr(
                    "{layer}: the fields {fields} and {last} could both be '{name}'. Rename or remove one.",
                    layer=self._table.label,
                    fields=", ".join(fields[:-1]),
                    last=fields[-1],
                    name=name,
                )
            )
        return found[0] if found else None

    def _column(self, index: int) -> list[object]:
        return [row[index] for row in self._table.rows]

    def _is_filled(self, index: int) -> bool:
        return any(not is_blank(row[index]) for row in self._table.rows)

    def _could_hold(self, index: int, name: str) -> bool:
        if index in self._built_in:
            return False
        if name in TEXT_FIELDS:
            return self._is_filled(index)
        return any(row[index] is not None and _NUMBER.match(str(row[index])) for row in self._table.rows)

    @functools.cached_property
    def _built_in(self) -> dict[int, str]:
        return {} if self._table.naming is Naming.SERIES else built_in_fields(self._keys, self._column)

    @functools.cached_property
    def _meant(self) -> list[list[str]]:
        return [fields_meant(*split_heading(heading)) for heading in self._headings]

    def _spelt_otherwise(self, name: str) -> int | None:
        found = [index for index, meant in enumerate(self._meant) if meant == [name] and index not in self._built_in]
        # A name that was only cut or spelt without its underscore is ours even when it holds nothing.
        found = [
            index
            for index in found
            if self._keys[index] != name
            and (letters(name).startswith(letters(self._keys[index])) or self._could_hold(index, name))
        ]
        if len(found) != 1:
            return None
        label, heading = self._table.label, self._headings[found[0]]
        self._table.log.note(
            tr("{layer}: the field '{field}' is read as '{name}'.", layer=label, field=heading, name=name)
        )
        return found[0]

    def _warn_of_near_misses(self, name: str, empty: int | None) -> None:
        taken = {empty, *self._found.values(), *(index for cut in self._cut_alike.values() for index in cut.values())}
        for index, (heading, key, meant) in enumerate(zip(self._headings, self._keys, self._meant)):
            if index in taken or index in self.spoken_for or not key:
                continue
            near = (name in meant or is_listed_near(key, name)) if meant else resembles(key, name)
            if not (near and self._could_hold(index, name)):
                continue
            if re.search(r"[(\[][^)\]]*$", heading):
                text = tr(
                    "{layer}: the field '{field}' is not used, as its unit has been cut off, as in a shapefile. "
                    "Use a GeoPackage, or name it '{name}' and give its values in the chosen unit.",
                    layer=self._table.label,
                    field=heading,
                    name=name,
                )
            elif is_diameter_for_radius(key, name):
                text = tr(
                    "{layer}: the field '{field}' is not used. If it is a diameter, check its unit and put half of "
                    "it in a field '{name}'.",
                    layer=self._table.label,
                    field=heading,
                    name=name,
                )
            elif name in self.parameters:
                text = tr(
                    "{layer}: the field '{field}' is not used. If it is meant as '{name}', check its unit and set "
                    "{parameter} to field:{field}.",
                    layer=self._table.label,
                    field=heading,
                    name=name,
                    parameter=self.parameters[name],
                )
            else:
                text = tr(
                    "{layer}: the field '{field}' is not used. If it is meant as '{name}', check its unit and give "
                    "it that name.",
                    layer=self._table.label,
                    field=heading,
                    name=name,
                )
            self._table.log.warn(text)

    def _tell_of_built_in(self, found: list[int], name: str) -> None:
        for index in filter(self._is_filled, found):
            text = tr(
                "{layer}: the field '{field}' comes from {origin}, so it is not read as '{name}'.",
                layer=self._table.label,
                field=self._headings[index],
                origin=self._built_in[index],
                name=name,
            )
            if name == "layer":
                text += " " + tr("To choose a layer of the model, add a field 'layer_no'.")
            # Numbers may have been put there for the model.
            numbered = all(re.fullmatch(r"[1-9]\d?(\.0)?", str(cell)) for cell in self._column(index))
            (self._table.log.warn if numbered else self._table.log.note)(text)

    def _tell_of_lost_unit(self, index: int, name: str) -> None:
        """Nothing shows that 'thickness' was once 'thickness [ft]'."""
        heading = self._headings[index]
        could_be_cut = len(heading) >= SHAPEFILE_LETTERS - 1 and not split_heading(heading)[1]
        if self._table.naming is Naming.SHAPEFILE and could_be_cut and name not in TEXT_FIELDS:
            self._table.log.note(
                tr(
                    "{layer} is a shapefile, which cuts off any unit written after a long name. "
                    "Such fields are read in the chosen units.",
                    layer=self._table.label,
                )
            )

    def _numbered_after(self, stem: str) -> list[int]:
        """A shapefile ends with _1, _2 and so on the names that would be alike once cut."""
        keys = [f"{stem[: SHAPEFILE_LETTERS - 2]}_{number}" for number in range(1, 10)]
        return [self._keys.index(name_key(key)) for key in keys if name_key(key) in self._keys]

    def _warn_of_namesakes(self, index: int, name: str) -> None:
        key = self._keys[index]
        if len(key) == SHAPEFILE_LETTERS and name in FIELDS and (others := self._numbered_after(key)):
            self._table.log.warn(
                tr(
                    "{layer}: a shapefile has cut the names {fields}, which began alike. Check that the first is "
                    "'{name}', as it is taken to be.",
                    layer=self._table.label,
                    fields=quoted(self._headings[at] for at in (index, *others)),
                    name=name,
                )
            )

    def _tell_apart(self, family: tuple[str, ...]) -> dict[str, int]:
        """The columns of fields that share their first ten letters: in the usual order, unless the values deny it."""
        stem = family[0][:SHAPEFILE_LETTERS]
        columns = [index for index, key in enumerate(self._keys) if key == stem][:1] + self._numbered_after(stem)
        whole = [name for name in family if len(name) > SHAPEFILE_LETTERS and [name] in self._meant]
        if not columns or whole[:1] == [family[0]]:
            return {}
        # A numbered name that has lost its first is still not the first.
        names = [name for name in family[self._keys[columns[0]] != stem :] if name not in whole]
        values = {index: self._numbers(index) for index in columns[: len(names)]}
        orders = [dict(zip(names, order)) for order in itertools.permutations(values)]
        credible = [one for one in orders if _is_credible({name: values[index] for name, index in one.items()})]
        chosen = (credible or orders)[0]
        if [self._keys[index] for index in columns] == [family[0]]:
            # Alone, this name may well be whole.
            doubtful = self._table.naming is Naming.SHAPEFILE and not whole and not credible
        else:
            doubtful = any(map(self._is_filled, values))
        if doubtful:
            self._table.log.warn(
                tr(
                    "{layer}: a shapefile cuts {names} to the same ten letters, so check this reading: {reading}. "
                    "To leave no doubt, use a GeoPackage or the names {short}.",
                    layer=self._table.label,
                    names=quoted(family),
                    reading=", ".join(f"'{self._headings[index]}' = {name}" for name, index in chosen.items()),
                    short=quoted(_SHORT_NAMES[family]),
                )
            )
        return chosen

    def _numbers(self, index: int) -> list[float]:
        texts = (str(cell).strip().replace(",", ".") for cell in self._column(index))
        return [float(text) for text in texts if re.fullmatch(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?", text)]


def _is_credible(values: dict[str, Sequence[float]]) -> bool:
    """K across is seldom above K along, and dispersion is greatest along the flow and least vertically."""
    largest = [max(values[name]) for name in _DISPERSIVITY if values.get(name)]
    return all(0 < ratio <= 1 for ratio in values.get("anisotropy", ())) and largest == sorted(largest, reverse=True)
