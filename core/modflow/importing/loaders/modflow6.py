"""Has FloPy read the packages of one model of MODFLOW 6, one at a time."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO
from urllib.parse import quote

from ....errors import InputError
from ....language import tr
from ..findings import Findings
from .blocks import Block, plain, read_blocks, rows_of, with_arrays_as_read, without_comments, written
from .folder import WORD, cut_off, read_text, words_of
from .name_files import SIMULATION, Entry
from .reading import FloPyObject, Lines, Reading
from .simulation import Member, Simulation

_NAMES_A_FILE = re.compile(rf"\n *(OPEN/CLOSE|(\w+)6[ ,]+FILEIN)[ ,]+({WORD})(.*)", re.IGNORECASE)
_ARRAY_SETTING = re.compile(r"\(BINARY\)|FACTOR[ ,]+[^\s,]+", re.IGNORECASE)
_KEYWORD = re.compile(r"\n *(?!(?:CONSTANT|INTERNAL|OPEN/CLOSE)\b)([A-Z]\w*)(.*)", re.IGNORECASE)
_ONLY_OUTPUT = re.compile(r"(PRINT|SAVE|EXPORT)_|.* FILEOUT\b")
_NUMBER = re.compile(r"[-+.\d][-+.\dEe]*")
_PART_OF_A_NUMBER = re.compile(r"[-+]?\.?|[-+]?\d*\.\d*[EeDd][-+]?")
_COLUMNS = {"CHD": 4, "WEL": 4, "RCH": 4, "DRN": 5, "GHB": 5, "RIV": 6, "EVT": 6, "HFB": 7}
_SPARE_ENDS = 100


class _WholeLines(Lines):
    may_be_cut_off = False


class Sources:
    """Opens files in FloPy's place. It knows each by an alias, which has nothing in it that FloPy could trip over."""

    def __init__(self, simulation: Simulation, reading: Reading, findings: Findings) -> None:
        from flopy.mf6 import mfpackage
        from flopy.mf6.data import mfdataplist, mfdatastorage, mffileaccess

        self.folder, self.periods = simulation.folder, 0
        self._reading, self._findings = reading, findings
        self.paths = {SIMULATION: simulation.path}
        self.blocks: dict[str, list[Block]] = {}
        self._read_to_the_end: set[Path] = set()  # FloPy does not know the size of a series' arrays.
        for module in mfpackage, mfdataplist, mfdatastorage, mffileaccess:
            reading.replace(module, "open", self._open)
        lists = mffileaccess.MFFileAccessList
        read_list = lists.read_binary_data_from_file

        def binary_list(access: FloPyObject, alias: str, build_cellid: bool = True) -> FloPyObject:
            path = reading.file = self.paths[os.path.basename(alias)]
            records = read_list(access, path, False)
            if records.nbytes != path.stat().st_size:
                reading.stop(cut_off(path))
            return read_list(access, path, True) if build_cellid else records

        reading.replace(lists, "read_binary_data_from_file", binary_list)
        _split_quickly(reading)

    def add(self, path: Path, blocks: list[Block] | None = None) -> str:
        """Gives the alias. A file without `blocks` holds an array or a binary list."""
        alias = quote(path.name, safe="", errors="replace").lower()
        while self.paths.get(alias, path) != path:
            alias = f"{len(self.paths)}-{alias}"
        self.paths[alias] = path
        self._reading.expect([path])
        if blocks is not None:
            self.blocks[alias] = blocks
        return alias

    def add_package(self, path: Path, kind: str) -> str:
        self._reading.file, self._reading.lines = path, None
        blocks = self._within_the_run(read_blocks(path, kind), path)
        if kind == "STO":  # An empty PERIOD changes nothing, and FloPy fails on it.
            blocks = [block for block in blocks if block.name != "PERIOD" or block.body]
        return self.add(path, [self._with_aliases(with_arrays_as_read(one, path), path, kind) for one in blocks])

    def _within_the_run(self, blocks: list[Block], path: Path) -> list[Block]:
        numbers = [int(block.label) if block.label.isdecimal() else 0 for block in blocks if block.name == "PERIOD"]
        if 0 in numbers or numbers != sorted(set(numbers)):
            raise InputError(
                tr("The PERIOD blocks of '{file}' are not numbered in rising order. Correct them.", file=path)
            )
        return [block for block in blocks if block.name != "PERIOD" or int(block.label) <= self.periods]

    def _with_aliases(self, block: Block, path: Path, package: str) -> Block:
        def replaced(line: re.Match[str]) -> str:
            if (kind := (line[2] or "").upper()) == "OBS":
                self._findings.unused("OBS", tr("It only says what MODFLOW writes."))
                return ""
            found = self.folder.find(line[3].strip("'\""), path)
            if kind:
                return f"\n{line[1]} {self.add_package(found, kind)}"
            # Only these may follow: after the word DATA, FloPy would write the file.
            settings = " ".join(_ARRAY_SETTING.findall(plain(line[4])))
            if line.start() == 0 and block.name != "TIME" and "BINARY" not in settings.upper():
                return _list_in(found, _COLUMNS.get(package, 0) * (block.name == "PERIOD"), self._reading)
            if block.name == "TIME":
                self._read_to_the_end.add(found)
            return f"\nOPEN/CLOSE {self.add(found)} {settings}"

        if block.name != "OPTIONS" and "/" not in block.body and "FILEIN" not in block.body.upper():
            return block
        return block._replace(body=_NAMES_A_FILE.sub(replaced, self._with_tables(block.body, path)))

    def _with_tables(self, body: str, path: Path) -> str:
        """Lakes and reaches name their tables within a line."""

        def replaced(found: re.Match[str]) -> str:
            table = self.folder.find(found[2].strip("'\""), path)
            return f"{found[1]} {self.add_package(table, 'TAB')}"

        return re.sub(rf"(?i)(\w[ ,]+TAB6[ ,]+FILEIN)[ ,]+({WORD})", replaced, body)

    def _open(self, name: str, mode: str = "r") -> Lines | IO[bytes]:
        alias = os.path.basename(name)
        path = self.paths[alias]
        if mode == "rb":
            return self._reading.open_binary(path)
        if mode != "r":
            raise PermissionError(path)
        if alias in self.blocks:
            return _WholeLines(self._reading, path, written(self.blocks[alias]), _SPARE_ENDS)
        text = read_text(path)
        text = plain(without_comments(text))[1:] + "\n" * text.endswith("\n")
        return Lines(self._reading, path, text, _SPARE_ENDS * (path in self._read_to_the_end))


def _split_quickly(reading: Reading) -> None:
    """FloPy spends most of its time guessing what parts the words of a line, and here that is always spaces."""
    from flopy.utils.datautil import PyListUtil

    split = PyListUtil.split_data_line

    def words(line: str, *more: object, **named: object) -> list[str]:
        is_plain = '"' not in line and "'" not in line and "#" not in line and "," not in line
        return line.split() if is_plain else split(line, *more, **named)

    reading.replace(PyListUtil, "split_data_line", staticmethod(words))


def _list_in(path: Path, columns: int, reading: Reading) -> str:
    """`columns` is the fewest that a row may have."""
    reading.note_end(path, text := read_text(path))
    body = without_comments(text)
    if body and not text.endswith("\n"):
        *before, last = (words_of(plain(line)) for line in body.rsplit("\n", 2)[1:])
        # A row may go without its name, but not without a number.
        lacks_a_number = any(_NUMBER.fullmatch(word) for row in before for word in row[len(last) :][:1])
        if len(last) < columns or lacks_a_number or _PART_OF_A_NUMBER.fullmatch("".join(last[-1:])):
            raise cut_off(path)
    return body


class Modflow6:
    always_read: tuple[str, ...] = ("DIS", "NPF", "IC", "STO")

    def __init__(
        self, simulation: Simulation, member: Member, sources: Sources, reading: Reading, findings: Findings
    ) -> None:
        from flopy.mf6 import MFSimulation

        self._member, self._sources, self._reading, self._findings = member, sources, reading, findings
        self._simulation, self.name_file = simulation, simulation.path
        self.listed = tuple(dict.fromkeys(one.kind for one in member.entries))
        reading.expect(filter(None, (sources.folder.look_for(one.file) for one in member.entries)))
        timing = sources.add_package(sources.folder.find(simulation.timing, simulation.path), "TDIS")
        options = [block for block in member.blocks if block.name == "OPTIONS"]
        name_file = sources.add(member.path, [*options, Block("PACKAGES", "", "")])
        sources.blocks[SIMULATION] = [
            Block("TIMING", "", f"\nTDIS6 {timing}"),
            Block("MODELS", "", f"\n{member.kind}6 {name_file} {member.name}"),
            Block("SOLUTIONGROUP", "1", f"\nIMS6 unread {member.name}"),
        ]
        self.simulation = MFSimulation.load(sim_ws=sources.folder.path, verbosity_level=0, load_only=[])
        self.simulation.simulation_data.auto_set_sizes = False  # It would read every list a second time.
        self.model = self.simulation.get_model(member.name)
        self.model._ftype_num_dict = {}
        self.model.name_file.packages.set_data([("dis6", "unread", "dis")])  # FloPy looks here for the type of grid.
        sources.periods = self.simulation.tdis.nper.get_data()
        for package, kind in (self.simulation.tdis, "TDIS"), (self.model.name_file, "NAM"):
            self._finish(package, kind)

    def load(self, kind: str) -> list[FloPyObject]:
        return [self._load(one) for one in self._member.entries if one.kind == kind]

    def beside(self, kinds: tuple[str, ...]) -> Iterator[FloPyObject]:
        for model in (one for one in self._simulation.models if one.kind != "GWF"):
            try:
                yield from self._from_other_model(self._simulation.member(model), kinds)
            except Exception as error:  # FloPy raises whatever it meets.
                self._findings.unused(model.kind, self._reading.forgive(error))

    def _from_other_model(self, member: Member, kinds: tuple[str, ...]) -> list[FloPyObject]:
        listed = {one.kind for one in member.entries}
        if "DIS" not in listed or listed.isdisjoint(kinds):
            return []
        other = Modflow6(self._simulation, member, self._sources, self._reading, self._findings)
        other.load("DIS")
        packages = [package for kind in kinds for package in other.load(kind)]
        for package in (one for one in packages if hasattr(one, "porosity")):
            package.porosity.get_data()  # An external array is read only now.
        return packages

    def _load(self, entry: Entry) -> FloPyObject:
        alias = self._sources.add_package(self._sources.folder.find(entry.file, self._member.path), entry.kind)
        if any(row[0].upper() == "READARRAYGRID" for row in rows_of(self._sources.blocks[alias], "OPTIONS")):
            raise NotImplementedError("READARRAYGRID")
        package = self.model.load_package(entry.kind.lower(), alias, entry.name.lower() or None, True, None)
        self._finish(package, entry.kind)
        for child in [one for one in self.model.packagelist if one.parent_file is package]:
            self._finish(child, entry.kind)
        return package

    def _finish(self, package: FloPyObject, kind: str) -> None:
        """Refuses what FloPy took for a comment, and gives the package its file's true name."""
        if (alias := os.path.basename(package.filename)) not in self._sources.blocks:
            return
        periods = (one for one in self._sources.blocks[alias] if one.name == "PERIOD")
        package.period_blocks = {int(one.label) - 1: one for one in periods}
        if not package.package_type.endswith("tab"):  # The lists name these by their aliases.
            package._filename = self._sources.folder.shown(self._sources.paths[alias])
        for block in self._sources.blocks.pop(alias) if self._member.kind == "GWF" else ():
            for word in _unknown_words(block, package):
                text = tr("{word} in '{file}' is not known to this FloPy.", word=word, file=package._filename)
                self._findings.refused(kind, text)

    def named_files(self) -> set[Path]:
        return self._simulation.named_files()

    def heads_file(self) -> Path | None:
        controls = (self._sources.folder.look_for(one.file) for one in self._member.entries if one.kind == "OC")
        named = rf"(?im)^ *HEAD[ ,]+FILEOUT[ ,]+({WORD})"
        found = next((re.search(named, read_text(path)) for path in controls if path), None)
        return self._sources.folder.look_for(found[1].strip("'\"")) if found else None


def _unknown_words(block: Block, package: FloPyObject) -> list[str]:
    if (known := package.blocks.get(block.name.lower())) is None:
        return [block.name] * bool(block.body)
    if block.name not in ("OPTIONS", "DIMENSIONS", "GRIDDATA"):
        return []
    keywords = {words[0].upper() for words in known.datasets_keyword if words}
    lines = ((found[1].upper(), found[0].strip().upper()) for found in _KEYWORD.finditer(block.body))
    return [word for word, line in lines if word not in keywords and not _ONLY_OUTPUT.match(line)]
