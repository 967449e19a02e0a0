"""Puts one sheet into a workbook, and leaves the text of all else as it is.

GDAL would rewrite every sheet as bare values, without formulas, formats or charts.
"""

from __future__ import annotations

import errno
import html
import posixpath
import re
import zipfile
from pathlib import Path

from ...core.language import tr

Parts = dict[str, bytes]

_BOOK, _LINKS, _TYPES = "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "[Content_Types].xml"
_STYLES, _CONTENT = "xl/styles.xml", "content.xml"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_SHEET_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
_TABLE = re.compile(r"<table:table\s[^>]*?(?:/>|>.*?</table:table>)", re.DOTALL)


def sheets(path: Path) -> list[str] | None:
    """None if there is no such workbook."""
    if not zipfile.is_zipfile(path):
        # A workbook with a password is no zip file, but it is someone's work.
        if path.is_file() and path.read_bytes()[:4] == b"\xd0\xcf\x11\xe0":
            raise _unknown(path)
        return None
    try:
        with zipfile.ZipFile(path) as book:
            if _BOOK in book.namelist():
                found = [_attribute(tag, "name") for tag in _tags(book.read(_BOOK).decode(), "sheet")]
            else:
                found = [_attribute(tag, "table:name") for tag in _tags(book.read(_CONTENT).decode(), "table:table")]
    except (KeyError, ValueError, zipfile.BadZipFile):
        raise _unknown(path) from None
    if not found:
        raise _unknown(path)
    return found


def put_sheet(book: Path, single: Path, result: Path) -> None:
    """Writes `book` as `result`, with the one sheet that GDAL wrote to `single` added, or in place of its namesake."""
    try:
        parts, new = _read(book), _read(single)
        (_put_xlsx if _BOOK in parts else _put_ods)(parts, new)
    except (KeyError, ValueError, IndexError, zipfile.BadZipFile):
        raise _unknown(book) from None
    with zipfile.ZipFile(result, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content, zipfile.ZIP_STORED if name == "mimetype" else zipfile.ZIP_DEFLATED)


def _unknown(path: Path) -> OSError:
    return OSError(errno.EINVAL, tr("no sheet can be added to this workbook"), str(path))


def _read(path: Path) -> Parts:
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _tags(text: str, name: str) -> list[str]:
    return re.findall(rf"""<{name}\s(?:[^>"']|"[^"]*"|'[^']*')*>""", text)


def _attribute(tag: str, name: str) -> str:
    found = re.search(rf"""\s{name}=(["'])(.*?)\1""", tag)
    return html.unescape(found[2]) if found else ""


def _insert(parts: Parts, part: str, text: str, before: str) -> None:
    content = parts[part].decode()
    place = content.rindex(before)
    parts[part] = (content[:place] + text + content[place:]).encode()


def _delete(parts: Parts, part: str, pattern: str) -> None:
    parts[part] = re.sub(pattern, "", parts[part].decode()).encode()


def _put_ods(parts: Parts, new: Parts) -> None:
    table = re.sub(r'\stable:style-name="[^"]*"', "", _TABLE.findall(new[_CONTENT].decode())[0])
    content, name = parts[_CONTENT].decode(), _attribute(table, "table:name").casefold()
    tables = list(_TABLE.finditer(content))
    same = [one.span() for one in tables if _attribute(one[0], "table:name").casefold() == name]
    start, end = same[0] if same else (tables[-1].end(),) * 2
    parts[_CONTENT] = (content[:start] + table + content[end:]).encode()


def _put_xlsx(parts: Parts, new: Parts) -> None:
    name, known = _attribute(_tags(new[_BOOK].decode(), "sheet")[0], "name"), _tags(parts[_BOOK].decode(), "sheet")
    if same := [tag for tag in known if _attribute(tag, "name").casefold() == name.casefold()]:
        links = {
            _attribute(tag, "Id"): _attribute(tag, "Target") for tag in _tags(parts[_LINKS].decode(), "Relationship")
        }
        part = posixpath.join("/xl", links[_attribute(same[0], r"\w+:id")])[1:]
    else:
        number = max(int(_attribute(tag, "sheetId")) for tag in known) + 1
        while (part := f"xl/worksheets/sheet{number}.xml") in parts or f'"phreatic{number}"'.encode() in parts[_LINKS]:
            number += 1
        sheet = f'<sheet xmlns:r="{_RELATIONS}" name="{html.escape(name)}" sheetId="{number}" r:id="phreatic{number}"/>'
        link = f'<Relationship Id="phreatic{number}" Type="{_RELATIONS}/worksheet" Target="{part[3:]}"/>'
        _insert(parts, _BOOK, sheet, "</sheets>")
        _insert(parts, _LINKS, link, "</Relationships>")
        _insert(parts, _TYPES, f'<Override PartName="/{part}" ContentType="{_SHEET_TYPE}"/>', "</Types>")
    texts = re.findall(r"<si>(.*?)</si>", new["xl/sharedStrings.xml"].decode(), re.DOTALL)
    cells = new["xl/worksheets/sheet1.xml"].decode()
    if re.search(dated := r'(<c r="\w+") s="\d+">\s*<v>([^<]*)</v>', cells):
        # Some workbooks count their days from 1904.
        style, shift = _date_style(parts), 1462 if re.search(rb'date1904="(1|true)"', parts[_BOOK]) else 0
        cells = re.sub(dated, lambda cell: f'{cell[1]} s="{style}"><v>{float(cell[2]) - shift}</v>', cells)
    cells = re.sub(r't="s">\s*<v>(\d+)</v>', lambda cell: f't="inlineStr"><is>{texts[int(cell[1])]}</is>', cells)
    parts[part] = cells.encode()
    # Formulas that read the sheet must be worked out again, and Excel's list of them would be out of date.
    if parts.pop("xl/calcChain.xml", None) is not None:
        _delete(parts, _LINKS, r"<Relationship\s[^>]*calcChain[^>]*/>")
        _delete(parts, _TYPES, r"<Override\s[^>]*calcChain[^>]*/>")
    _delete(parts, _BOOK, r'\sfullCalcOnLoad="\w*"')
    parts[_BOOK] = parts[_BOOK].replace(b"<calcPr", b'<calcPr fullCalcOnLoad="1"')


def _date_style(parts: Parts) -> int:
    """The number of a cell format for a date with its time, which is added if need be."""
    wanted, styles = '<xf numFmtId="22" applyNumberFormat="1"/>', parts[_STYLES].decode()
    start, end = styles.index("<cellXfs"), styles.index("</cellXfs>")
    formats = re.findall(r"<xf\b[^>]*>", styles[start:end])
    if wanted not in formats:
        formats.append(wanted)
        listed = re.sub(r"<cellXfs[^>]*>", f'<cellXfs count="{len(formats)}">', styles[start:end])
        parts[_STYLES] = (styles[:start] + listed + wanted + styles[end:]).encode()
    return formats.index(wanted)
