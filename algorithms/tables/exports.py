"""Turns what loggers and agencies export into plain tables, with each unit in its heading."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime, timedelta

from ...core.language import tr
from ...core.log import Log

Row = tuple[int, list[str]]
"""A line number and the line's cells."""

_PREAMBLE = 100
_END = "END OF DATA"
_RDB_FORMAT = re.compile(r"\d*[sdn]", re.IGNORECASE)
_RDB_HEADINGS = {
    "lev_dt": "date", "lev_tm": "time", "lev_va": "lev_va [ft below land surface]", "sl_lev_va": "sl_lev_va [ft]",
    "measurement_dt": "date", "gage_height_va": "gage_height_va [ft]", "discharge_va": "discharge_va [ft3/s]",
}  # fmt: skip  # english
_RDB_UNITS = (
    ("cubic feet per second", "ft3/s"), ("cubic meters per second", "m3/s"), ("gallons per minute", "gpm"),
    ("degrees celsius", "°C"), ("degrees fahrenheit", "°F"), (r", (in )?feet(?! per)", "ft"),
    (r", (in )?meters(?! per)", "m"), (r", (in )?inches(?! per| of)", "in"),
)  # fmt: skip  # english
# For a file that has lost the remarks above its header.
_RDB_PARAMETERS = {
    "00060": "ft3/s", "00065": "ft above gage datum", "72019": "ft below land surface", "00010": "°C", "00011": "°F",
    **dict.fromkeys(("62610", "62611", "62614", "62615", "63160", "72020"), "ft"),
}  # fmt: skip  # english
_ZONES = {
    "UTC": 0, "GMT": 0, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6,
    "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10, "HDT": -9,
}  # fmt: skip


@dataclass(frozen=True)
class Channels:
    """A Diver's MON or a Solinst's LEV file, which has a section for each column in place of a header."""

    headings: list[str]
    line: int  # the last before the readings
    readings: str

    @property
    def mark(self) -> str:
        return "," if re.search(r"\s-?\d+,\d", self.readings[:200]) else "."

    def rows(self) -> list[Row]:
        rows = [(self.line, ["date", *self.headings])]
        for number, line in enumerate(self.readings.split("\n"), self.line + 1):
            if (words := line.split()) and not line.startswith(_END):
                first = 3 if "".join(words[2:3]).lower() in ("am", "pm") else 2
                rows.append((number, [" ".join(words[:first]), *words[first:]]))
        return rows


def logger_channels(text: str) -> Channels | None:
    """None for other files, and for a Diver's CSV, which has a header."""
    found = re.search(r"^\[Data\]\s*\n(?: *\d+\s*\n)?(?= *\d+[-/.]\S+ +[\d:.,]+[ \t])", text[:50_000], re.MULTILINE)
    if not found:
        return None
    headings: dict[int, str] = {}
    # The sections 'from data header' come last, and describe the readings as they are after compensation.
    for number, section in re.findall(r"^\[channel (\d+)[^\n]*\n([^\[]*)", text[: found.start()], re.I | re.M):
        entries = {key.strip().lower(): value.strip() for key, value in re.findall(r"(.*?)=(.*)", section)}
        scale = entries.get("unit") or entries.get("range") or entries.get("reference level", "")
        name, unit = entries.get("identification", number), re.sub(r"^[-+\d.,\s]+", "", scale)
        name = re.sub(r"^\d+: *| *\(WC\)$", "", name)
        headings[int(number)] = f"{name} [{unit}]" if unit else name
    line = text.count("\n", 0, found.end())
    return Channels([headings[number] for number in sorted(headings)], line, text[found.end() :]) if headings else None


def is_rdb(text: str) -> bool:
    """The USGS's format has a row such as '5s 15s 20d' under its header."""
    return bool(re.search(r"^\d+[sdn](\t\d+[sdn])+\t*$", text[: 2**20], re.MULTILINE | re.IGNORECASE))


def plain_rows(log: Log, label: str, rows: list[Row]) -> list[Row]:
    """Other tables come back as they are."""
    if rows and rows[-1][1][0].startswith(_END):
        rows = rows[:-1]
    top = next((at for at, (_, cells) in enumerate(rows) if not cells[0].startswith("#")), 0)
    if len(rows) > top + 1 and _is_rdb_format(rows[top + 1][1]):
        return _rdb(log, label, rows)
    return _solinst(rows)


def _solinst(rows: list[Row]) -> list[Row]:
    """Above the header, each channel's name is followed by a line such as 'UNIT: ft'."""
    above: list[str] = []
    for at, (number, cells) in enumerate(rows[:_PREAMBLE]):
        names = [cell.casefold() for cell in cells]
        if "date" in names and "time" in names and any(line.upper().startswith("UNIT:") for line in above):
            units = _channel_units(above, names)
            header = [f"{cell} [{units[name]}]" if units.get(name) else cell for cell, name in zip(cells, names)]
            body = rows[at + 1 :]
            if "ms" in names:
                body = [(line, _with_milliseconds(row, names.index("time"), names.index("ms"))) for line, row in body]
            return [*rows[:at], (number, header), *body]
        above.append(" ".join(filter(None, cells)))
    return rows


def _channel_units(lines: list[str], names: list[str]) -> dict[str, str]:
    units, channel = {}, ""
    for line in lines:
        key, _, value = (part.strip() for part in line.partition(":"))
        if key.upper() == "UNIT":
            units[channel] = value
        elif (name := (value if key.lower().startswith(("channel", "identif")) else key).casefold()) in names:
            channel = name
    return units


def _with_milliseconds(cells: list[str], clock: int, part: int) -> list[str]:
    if len(cells) > max(clock, part) and cells[part].isdigit() and int(cells[part]):
        cells[clock] = re.sub(r":\d\d:\d\d(?![.,])", rf"\g<0>.{cells[part]:0>3}", cells[clock])
    return cells


def _is_rdb_format(cells: list[str]) -> bool:
    return len(cells) > 1 and cells[0][:1].isdigit() and all(map(_RDB_FORMAT.fullmatch, cells))


def _rdb(log: Log, label: str, rows: list[Row]) -> list[Row]:
    """Each site has a header of its own, so their columns are put side by side."""
    headings = dict(_RDB_HEADINGS)
    for _, cells in rows:
        if found := re.match(r"#\s+(\d+)\s+(\d{5})\s+(?:(\d{5})\s+)?(\D.*)", " ".join(cells)):
            name = "_".join(filter(None, found.groups()[:3]))
            headings[name] = f"{name} [{_rdb_unit(found[4])}]"
    rows = [row for row in rows if not row[1][0].startswith("#")]
    starts = [at - 1 for at, (_, cells) in enumerate(rows) if at and _is_rdb_format(cells)]
    records = [
        (number, dict(zip(rows[start][1], cells)))
        for start, end in zip(starts, [*starts[1:], len(rows)])
        for number, cells in rows[start + 2 : end]
    ]
    _on_one_clock(log, label, [record for _, record in records])
    names = [*dict.fromkeys(name for start in starts for name in rows[start][1])]
    names = [name for name in names if not name.endswith("_cd") or name == "sl_datum_cd"]
    for name in names:
        if (found := re.fullmatch(r"\d+_(\d{5})(_\d{5})?", name)) and found[1] in _RDB_PARAMETERS:
            headings.setdefault(name, f"{name} [{_RDB_PARAMETERS[found[1]]}]")
    body = [
        (number, [re.sub(r"^-999999(\.0*)?$", "", record.get(name, "")) for name in names])
        for number, record in records
    ]
    return [(rows[0][0], [headings.get(name, name) for name in names]), *body]


def _rdb_unit(description: str) -> str:
    """From such words as 'Depth to water level, feet below land surface'."""
    text = description.lower()
    unit = next((unit for words, unit in _RDB_UNITS if re.search(words, text)), "")
    if unit in ("ft", "m") and "below" in text:
        return f"{unit} below land surface" if "land surface" in text else f"{unit} below reference"  # english
    if unit in ("ft", "m") and text.startswith("gage height"):
        return f"{unit} above gage datum"  # english
    return unit or re.sub(r"\(.*?\)|[()\[\]]", "", description).split(",")[-1].strip()


def _on_one_clock(log: Log, label: str, records: list[dict[str, str]]) -> None:
    """Local time repeats an hour when summer time ends."""
    zones = [*dict.fromkeys(record["tz_cd"] for record in records if record.get("tz_cd") in _ZONES)]
    if len(zones) < 2:
        return
    log.note(tr("{layer}: all times are put on the clock of the first row, {zone}.", layer=label, zone=zones[0]))
    for record in records:
        if hours := _ZONES[zones[0]] - _ZONES.get(record.get("tz_cd", ""), _ZONES[zones[0]]):
            try:
                record["datetime"] = str(datetime.fromisoformat(record.get("datetime", "")) + timedelta(hours=hours))
            except ValueError:
                log.warn(tr("{layer}: times that are not written as 2024-03-31 12:00 keep their zone.", layer=label))
