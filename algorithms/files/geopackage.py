"""Moves single tables, of features or of tiles, between GeoPackages in one SQLite transaction.

Only SQLite may open a user's GeoPackage: on POSIX, closing any other handle on it drops the locks that QGIS holds.
"""

from __future__ import annotations

import contextlib
import errno
import sqlite3
import struct
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Union

from . import disk

Value = Union[str, int, float, bytes, None]
Record = dict[str, Value]

MARK = "Written by Phreatic"  # english
_SYSTEMS = "gpkg_spatial_ref_sys"
_TABLE_COLUMNS = ("table_name", "tile_matrix_set_name", "tpudt_name")  # by which GeoPackage's own tables name one
_PATIENCE = 5.0  # seconds to wait for another writer


class _Database:
    """Names reach SQL only through `_quoted`, and values as parameters."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection

    def run(self, statement: str, *names: str, values: tuple[Value, ...] = ()) -> sqlite3.Cursor:
        return self.connection.execute(statement.format(*map(_quoted, names)), values)

    def columns(self, table: str) -> list[str]:
        return [row[1] for row in self.run("PRAGMA table_info({})", table)]

    def records(self, table: str, column: str = "", value: Value = None) -> list[Record]:
        if not (names := self.columns(table)):
            return []
        if column:
            rows = self.run("SELECT * FROM {} WHERE {} = ? COLLATE NOCASE", table, column, values=(value,))
        else:
            rows = self.run("SELECT * FROM {}", table)
        return [dict(zip(names, row)) for row in rows]

    def add(self, table: str, record: Record) -> int | None:
        names = [name for name in self.columns(table) if name in record]
        return self.connection.execute(_insertion(table, names), [record[name] for name in names]).lastrowid

    def definitions(self, table: str, kind: str) -> list[str]:
        return [
            str(one["sql"])
            for one in self.records("sqlite_master", "tbl_name", table)
            if one["type"] == kind and one["sql"]
        ]

    def registers(self) -> Iterator[tuple[str, str]]:
        """GeoPackage's own tables that say something of the others, each with the column that names them."""
        for record in self.records("sqlite_master", "type", "table"):
            if (name := str(record["name"])).startswith("gpkg_"):
                yield from ((name, column) for column in self.columns(name) if column in _TABLE_COLUMNS)

    def spatial_indexes(self, table: str) -> list[str]:
        shapes = self.records("gpkg_geometry_columns", "table_name", table)
        return [f"rtree_{one['table_name']!s}_{one['column_name']!s}" for one in shapes]


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _insertion(table: str, columns: list[str]) -> str:
    names, marks = ",".join(map(_quoted, columns)), ",".join("?" * len(columns))
    return f"INSERT INTO {_quoted(table)} ({names}) VALUES ({marks})"  # nosec B608


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[_Database]:
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=_PATIENCE, isolation_level=None)) as connection:
            yield _Database(connection)
    except sqlite3.Error as error:
        raise OSError(errno.EBUSY if "locked" in str(error) else errno.EIO, str(error), str(path)) from error


def contents(path: Path) -> dict[str, str] | None:
    """The tables and views of any SQLite file, each with its description. None if there is no such file."""
    if not path.is_file() or not path.stat().st_size:
        return None
    try:
        with _opened(path) as database:
            if database.columns("gpkg_contents"):
                return {str(one["table_name"]): str(one["description"]) for one in database.records("gpkg_contents")}
            return {str(one["tbl_name"]): "" for one in database.records("sqlite_master")}
    except OSError as error:
        if "not a database" in str(error):  # english
            return None
        raise


def can_be_replaced(path: Path, tables: Iterable[str]) -> bool:
    """Whether the file has only these tables, one name, and no other user. To replace it whole is then quicker."""
    if path.is_symlink() or path.stat().st_nlink > 1 or path.with_name(path.name + "-wal").exists():
        return False
    try:
        disk.probe(path)
    except PermissionError:
        return False
    with _opened(path) as database:
        found = {str(one["tbl_name"]) for one in database.records("sqlite_master")}
    return all(name.startswith(("gpkg_", "rtree_", "sqlite_")) for name in found - set(tables))


def rasters(path: Path) -> list[str]:
    with _opened(path) as database:
        return [str(one["table_name"]) for one in database.records("gpkg_tile_matrix_set")]


def views(path: Path) -> dict[str, str]:
    with _opened(path) as database:
        return {str(one["name"]): str(one["sql"]) for one in database.records("sqlite_master", "type", "view")}


def probe(path: Path) -> None:
    """Raises OSError unless an SQLite file can be written now."""
    with _opened(path) as database:
        database.run("BEGIN IMMEDIATE")
        database.run("CREATE TABLE phreatic_probe (x)")
        database.run("ROLLBACK")
        if path.suffix.lower() == ".gpkg":
            database.run("SELECT 1 FROM gpkg_contents")


def seal(path: Path, table: str, rows: int | None = None) -> None:
    """Checks a GeoPackage that GDAL has just written, which hides a failed commit, and marks its table as ours."""
    check(path, {} if rows is None else {table: rows})
    try:
        with _opened(path) as database:
            whole = bool(database.records("gpkg_contents", "table_name", table))
            for shapes in database.records("gpkg_geometry_columns", "table_name", table):
                # The extent and the spatial index are written last, as the file is closed.
                placed = database.run(
                    "SELECT count(*) FROM {0} WHERE {1} NOT NULL AND hex(substr({1}, 4, 1)) < '10'",
                    table, str(shapes["column_name"]),
                ).fetchone()[0]  # fmt: skip
                index = database.spatial_indexes(table)[0]
                whole &= database.run("SELECT count(*) FROM {}", index).fetchone()[0] >= placed
                whole &= not placed or database.records("gpkg_contents", "table_name", table)[0]["min_x"] is not None
            database.run(
                "UPDATE gpkg_contents SET description = ?, last_change = strftime('%Y-%m-%dT%H:%M:%fZ') "
                "WHERE table_name = ?",
                values=(MARK, table),
            )
    except OSError:
        whole = False
    if not whole:
        raise disk.cut_off(path)


def check(path: Path, rows: Mapping[str, int]) -> None:
    """Raises OSError unless the file is sound, and each table has so many rows."""
    with contextlib.suppress(OSError), _opened(path) as database:
        counts = {table: database.run("SELECT count(*) FROM {}", table).fetchone()[0] for table in rows}
        if counts == rows and database.run("PRAGMA quick_check").fetchall() == [("ok",)]:
            return
    raise disk.cut_off(path)


def stamp(path: Path, table: str) -> str:
    with _opened(path) as database:
        found = database.records("gpkg_contents", "table_name", table)
        return "".join(f"{one['description']!s} {one['last_change']!s}" for one in found)


def save_table(path: Path, table: str, copy: Path) -> None:
    """Makes a file from which `put_tables` restores the table, or its absence."""
    with _opened(path) as source, _opened(copy) as target:
        target.run("BEGIN")
        _copy(source, target, table)
        target.run("COMMIT")


def put_tables(path: Path, tables: Mapping[str, Path]) -> None:
    """Replaces each table by the one of its name in another file."""
    with disk.naming(path), _opened(path) as target:
        target.run("BEGIN IMMEDIATE")
        for table, file in tables.items():
            with _keeping_its_place(target, table), _opened(file) as source:
                _drop(target, table)
                _copy(source, target, table)
        target.run("COMMIT")


@contextlib.contextmanager
def _keeping_its_place(database: _Database, table: str) -> Iterator[None]:
    """Projects and scripts may name a layer by its number, or the first by the file's name alone."""
    rows = [
        (register, row)
        for register in ("gpkg_contents", "gpkg_geometry_columns")
        if database.columns(register)
        for (row,) in database.run(
            "SELECT rowid FROM {} WHERE table_name = ? COLLATE NOCASE", register, values=(table,)
        )
    ]
    yield
    for register, row in rows:
        database.run("UPDATE {} SET rowid = ? WHERE table_name = ? COLLATE NOCASE", register, values=(row, table))


def _drop(database: _Database, table: str) -> None:
    for name in (table, *database.spatial_indexes(table)):
        database.run("DROP TABLE IF EXISTS {}", name)
    notes = {one["md_file_id"] for one in database.records("gpkg_metadata_reference", "table_name", table)}
    for register, column in list(database.registers()):
        database.run("DELETE FROM {} WHERE {} = ? COLLATE NOCASE", register, column, values=(table,))
    for note in notes:
        if not database.records("gpkg_metadata_reference", "md_file_id", note):
            database.run("DELETE FROM gpkg_metadata WHERE id = ?", values=(note,))


def _copy(source: _Database, target: _Database, table: str) -> None:
    if not source.definitions(table, "table"):
        return
    registers = dict(source.registers())
    registers = {name: column for name, column in registers.items() if source.records(name, column, table)}
    needed = [_SYSTEMS, *registers, *(["gpkg_metadata"] if "gpkg_metadata_reference" in registers else [])]
    _add_registers(source, target, needed)
    systems = {
        one["srs_id"]
        for name, column in registers.items()
        for one in source.records(name, column, table)
        if "srs_id" in one
    }
    if "gpkg_2d_gridded_coverage_ancillary" in registers:
        systems.add(4979)  # The standard demands it of every file with such a raster.
    renumbered = {number: _system_in(source, target, number) for number in systems}
    for name, column in registers.items():
        for record in source.records(name, column, table):
            record.pop("id", None)
            title = record.get("identifier") if name == "gpkg_contents" else None
            if title and target.records(name, "identifier", title):
                record["identifier"] = None  # It must be unique, and another table has it as its title.
            if "srs_id" in record:
                record["srs_id"] = renumbered[record["srs_id"]]
            for note in source.records("gpkg_metadata", "id", record["md_file_id"]) if "md_file_id" in record else ():
                record["md_file_id"] = target.add("gpkg_metadata", {**note, "id": None})
            target.add(name, record)
    for name in (table, *source.spatial_indexes(table)):
        for definition in source.definitions(name, "table"):
            target.connection.execute(definition)
            rows: Iterator[tuple[Value, ...]] = source.run("SELECT * FROM {}", name)
            for shapes in source.records("gpkg_geometry_columns", "table_name", name):
                if (number := renumbered[shapes["srs_id"]]) != shapes["srs_id"]:
                    rows = _in_system(rows, source.columns(name).index(str(shapes["column_name"])), number)
            target.connection.executemany(_insertion(name, source.columns(name)), rows)
    # The triggers come last, as they call functions that only GDAL has.
    for definition in (*source.definitions(table, "index"), *source.definitions(table, "trigger")):
        target.connection.execute(definition)


def _add_registers(source: _Database, target: _Database, names: list[str]) -> None:
    missing = [name for name in dict.fromkeys([*names, "gpkg_extensions"]) if not target.columns(name)]
    for name in missing:
        for definition in source.definitions(name, "table"):
            target.connection.execute(definition)
    for name in missing:
        for record in source.records("gpkg_extensions", "table_name", name):
            if not target.records("gpkg_extensions", "table_name", name):
                target.add("gpkg_extensions", record)


def _system_in(source: _Database, target: _Database, number: Value) -> Value:
    """The target's number for a CRS, which is added if need be. Each file numbers those without a code as it likes."""
    for system in source.records(_SYSTEMS, "srs_id", number):
        known = {one["srs_id"]: one for one in target.records(_SYSTEMS)}
        has_code = str(system["organization"]).upper() != "NONE" or number in (0, -1)
        keys = ("organization", "organization_coordsys_id") if has_code else ("definition",)
        for other in sorted(known, key=lambda one: one != number):
            if all(str(known[other][key]).upper() == str(system[key]).upper() for key in keys):
                return other
        free = number if number not in known else max(100_000, *(int(str(one)) for one in known)) + 1
        target.add(_SYSTEMS, {"definition_12_063": "undefined", **system, "srs_id": free})
        return free
    return number


def _in_system(rows: Iterator[tuple[Value, ...]], column: int, number: Value) -> Iterator[tuple[Value, ...]]:
    """Each geometry's header repeats the number of its CRS."""
    for row in rows:
        if isinstance(shape := row[column], bytes):
            shape = shape[:4] + struct.pack("<i" if shape[3] & 1 else ">i", number) + shape[8:]
        yield (*row[:column], shape, *row[column + 1 :])
