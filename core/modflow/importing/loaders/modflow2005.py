"""Has FloPy read the packages of MODFLOW-2000, MODFLOW-2005 and MODFLOW-NWT, one at a time."""

from __future__ import annotations

import inspect
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ....errors import InputError
from ....language import tr
from ..findings import Findings
from .aquifer2005 import guard_arrays, with_its_options
from .ets import load_ets
from .folder import WORD, Folder, read_text, with_e_exponents, words_of
from .items2005 import WITH_ITEMS, Items, without_phiramp
from .name_files import Entry
from .parameters2005 import guard_zones
from .reading import FloPyObject, Lines, Reading
from .records2005 import guard_fields, guard_records, guard_segments

ALWAYS_READ: tuple[str, ...] = ("DIS", "PVAL", "ZONE", "MULT", "BAS6", "BCF6", "LPF", "UPW")
"""In MODFLOW's order, which matters where they read from one file."""
DATA = ("DATA", "DATA(BINARY)", "DATAGLO", "DATAGLO(BINARY)")
_WRITTEN = (*DATA, "LIST", "GLOBAL", "FTL")
_PARAMETERS = {"PVAL": "pval", "ZONE": "zone", "MULT": "mult"}
_OPEN_CLOSE = re.compile(rf" *OPEN/CLOSE[ ,]+({WORD})(.*)", re.IGNORECASE)
_SPARE_UNIT = 987_654
_SFR_SPARE_ENDS = 100_000  # FloPy reads past the end of some whole files. The reader of SFR counts its lines.
_SHORTEST_SEGMENT, _POINTS_OF_A_SECTION = 5, 8
_HEADER = 10_000
_CONTROL_RECORD = 50  # FloPy takes a number for 0 if the line ends before its field does.


class _Unit:
    """What FloPy knows of a unit number. The file is opened when it is first read."""

    def __init__(self, loader: Modflow2005, entry: Entry, named_in: Path) -> None:
        self.filetype, self.filename = entry.kind, str(loader.folder.look_for(entry.file) or entry.file)
        self._loader, self._entry, self._named_in = loader, entry, named_in
        self._handle: Lines | IO[bytes] | None = None
        self.readers: set[str] = set()

    @property
    def filehandle(self) -> Lines | IO[bytes]:
        loader = self._loader
        if self._handle is None:
            path = loader.folder.find(self._entry.file, self._named_in)
            is_binary = "BINARY" in self.filetype
            self._handle = loader.reading.open_binary(path) if is_binary else _Input(loader, path, self.filetype)
        self.readers.add(loader.kind)
        return self._handle


class _Input(Lines):
    """Turns OPEN/CLOSE into EXTERNAL, so that the file is found and read as the others are."""

    def __init__(self, loader: Modflow2005, path: Path, kind: str) -> None:
        self._loader, self.path, text = loader, path, read_text(path)
        if kind in ("HFB6", "SFR"):  # FloPy knows no EXTERNAL in these.
            text = re.sub(f"(?im)^{_OPEN_CLOSE.pattern}", self._content, text)
        text = with_e_exponents(text)
        text, self.phiramp = without_phiramp(text) if kind == "WEL" else (text, None)
        super().__init__(loader.reading, path, text, _SFR_SPARE_ENDS * (kind == "SFR"))

    def _content(self, line: re.Match[str]) -> str:
        return read_text(self._loader.folder.find(line[1].strip("'\""), self.path)).rstrip()

    def readline(self) -> str:
        line = super().readline()
        if "/" in line and (found := _OPEN_CLOSE.match(line)):
            kind = "DATA(BINARY)" if "(BINARY)" in found[2].upper() else "DATA"
            unit = _Unit(self._loader, Entry(kind, found[1].strip("'\"")), self.path)
            self._loader.units[_SPARE_UNIT] = unit
            self._reading.expect(filter(Path.is_file, [Path(unit.filename)]))
            line = f"EXTERNAL {_SPARE_UNIT} {found[2]}"
        return line if not line or len(line) > _CONTROL_RECORD else line.rstrip("\n").ljust(_CONTROL_RECORD) + "\n"


class Modflow2005:
    simulation, always_read = None, ALWAYS_READ

    def __init__(self, name_file: Path, entries: list[Entry], reading: Reading, findings: Findings) -> None:
        from flopy.modflow import Modflow

        self.folder, self.reading, self.kind = Folder(name_file.parent, findings), reading, ""
        self.name_file, self._entries, self._findings = name_file, entries, findings
        self.listed = tuple(dict.fromkeys("DATA" if one.kind in DATA else one.kind for one in entries))
        entries = [one for one in entries if one.kind != "GLOBAL"]  # SEAWAT lets another file have its unit.
        packages = [one for one in entries if one.kind not in _WRITTEN]
        _check_none_twice(name_file, packages, entries)
        self._paths = {one.kind: self.folder.find(one.file, name_file) for one in packages}
        reading.expect(self._paths.values())
        version = "mfnwt" if {"NWT", "UPW"} & set(self.listed) else "mf2005"
        self.model = Modflow(name_file.stem, version=version, exe_name=None, model_ws=name_file.parent)
        self._numbers = {one.kind: one.unit or -number for number, one in enumerate(packages, 1)}
        self.units = {self._numbers.get(one.kind, one.unit): _Unit(self, one, name_file) for one in entries}
        self._name_data_files()
        guard_records(reading)
        guard_fields(reading)
        guard_zones(reading)
        guard_arrays(reading)
        guard_segments(reading)

    def load(self, kind: str) -> list[FloPyObject]:
        self.kind, self.reading.file, self.reading.lines = kind, self._paths[kind], None
        package_type = self.model.mfnam_packages.get(kind.lower())
        load: FloPyObject = load_ets if kind == "ETS" else getattr(package_type, "load", None)
        if load is None:
            raise NotImplementedError(kind)
        options = {"check": False} if "check" in inspect.signature(load).parameters else {}
        file: Items | Lines | IO[bytes]
        file = lines = self.units[self._numbers[kind]].filehandle
        if kind in WITH_ITEMS and isinstance(lines, Lines):
            file = Items(lines, kind, self.model.nrow_ncol_nlay_nper[2], is_free=self.model.free_format_input)
        if isinstance(file, Items) and kind == "HFB6" and file.lists_no_barriers():
            self._findings.unused(kind, tr("No cell keeps such a boundary."))
            return []
        if re.search(r"(?im)^ *(OPTIONS|SPECIFY)\b", read_text(self._paths[kind], _HEADER)):
            self.model.version = "mfnwt"  # It runs models without UPW too, and only it has these lines.
        with with_its_options(kind, self._paths[kind], self.model):
            package = load(file, self.model, ext_unit_dict=self.units, **options)
        if isinstance(lines, _Input) and lines.phiramp is not None:
            package.phiramp = lines.phiramp
        package.fn_path, package.file_name[0] = str(self._paths[kind]), self.folder.shown(self._paths[kind])
        if kind in _PARAMETERS:
            setattr(self.model.mfpar, _PARAMETERS[kind], package)
        if isinstance(lines, Lines) and lines.ends_within_a_line and _is_short(kind, package, lines):
            lines.stop_as_cut_off()
        if kind == "SFR" and isinstance(lines, Lines):
            package.text = lines._text
        self._check_order_of_reading()
        self._name_data_files()
        return [package]

    def beside(self, kinds: tuple[str, ...]) -> Iterator[FloPyObject]:
        return iter(())

    def _name_data_files(self) -> None:
        """Also after each package, as FloPy drops the folder from the name of a lake's table."""
        data = [one for one in self._entries if one.kind in DATA]
        self.model.external_units = [one.unit for one in data]
        self.model.external_fnames = [self.units[one.unit].filename for one in data]
        self.model.external_binflag = ["BINARY" in one.kind for one in data]
        self.model.external_output = [False] * len(data)

    def _check_order_of_reading(self) -> None:
        """MODFLOW reads all packages for one stress period, and FloPy all stress periods of one package."""
        for unit in self.units.values():
            if len(sharing := unit.readers.difference(ALWAYS_READ)) > 1:
                text = tr(
                    "{packages} take turns to read from '{file}', which FloPy cannot follow. Give each its own file.",
                    packages=", ".join(sorted(sharing)),
                    file=unit.filename,
                )
                raise InputError(text)

    def named_files(self) -> set[Path]:
        return self.folder.found

    def heads_file(self) -> Path | None:
        text = re.sub(r"(?m)^#.*\n", "", read_text(self._paths["OC"])) if "OC" in self._paths else ""
        first = text.partition("\n")[0]
        if in_words := re.search(r"(?im)^ *HEAD +SAVE +UNIT +(\d+)", text):
            unit = in_words[1]
        else:
            unit = "".join(words_of(first)[2:3])
        named = (one.file for one in self._entries if one.kind in DATA and str(one.unit) == unit)
        return next(map(self.folder.look_for, named), None)


def _check_none_twice(name_file: Path, packages: list[Entry], entries: list[Entry]) -> None:
    counts = Counter([one.kind for one in entries] + [str(one.unit) for one in entries if one.unit])
    for name in (name for one in packages for name in (one.kind, str(one.unit)) if counts[name] > 1):
        raise InputError(tr("'{file}' has two lines with {name}. Remove or change one.", file=name_file, name=name))


def _is_short(kind: str, package: FloPyObject, lines: Lines) -> bool:
    """FloPy takes any period but "TR" for steady, and fills a segment's last line, one of a pair, with zeros."""
    if kind == "DIS":
        return words_of(lines.last)[3].upper() not in ("SS", "TR")
    if kind != "SFR" or package.dataset_5[max(package.dataset_5)][0] <= 0 or package.tabfiles_dict:
        return False
    last, before = (len(re.findall(r"(?<![^\s,])[-+.\d]\S*", one)) for one in (lines.last, lines.before_last))
    return last < before and (last < _SHORTEST_SEGMENT or before == _POINTS_OF_A_SECTION)
