"""Writes docs/reference from the algorithms themselves. A test fails when the two differ."""

from __future__ import annotations

from typing import Any

from checkout import ROOT

FOLDER = ROOT / "docs" / "reference"
_KINDS = {
    "multilayer": "rasters", "string": "text", "boolean": "true or false", "crs": "CRS",
    "rasterDestination": "raster", "fileDestination": "file", "folderDestination": "folder",
    "datetime": "date", "outputNumber": "number", "outputString": "text", "outputBoolean": "true or false",
    "outputFile": "file", "outputFolder": "folder",
}  # fmt: skip
_SHAPES = {-1: "features", 0: "points", 1: "lines", 2: "polygons"}
_NOTICE = "<!-- Written by scripts/build_reference.py. -->\n"


def _kind(definition: Any) -> str:
    if definition.type() == "enum":
        return ("any of " if definition.allowMultiple() else "") + ", ".join(f"`{one}`" for one in definition.options())
    if definition.type() in ("source", "sink"):
        codes = definition.metadata()["kinds"] if definition.type() == "source" else [definition.dataType()]
        return " or ".join(_SHAPES.get(int(code), "table") for code in codes)
    return _KINDS.get(definition.type(), definition.type())


def _default(definition: Any) -> str:
    value = definition.defaultValue()
    if value is None:
        return "" if definition.flags() & type(definition).Flag.FlagOptional else "needed"
    text = ",".join(value) if isinstance(value, list) else str(value)
    return f"`{text.lower() if isinstance(value, bool) else text}`"


def _table(title: str, headings: str, rows: list[list[str]]) -> list[str]:
    lines = [headings.split(), ["---"] * len(headings.split()), *rows]
    return [f"## {title}\n", *("| " + " | ".join(cells) + " |" for cells in lines), ""] if rows else []


def _fields(algorithm: Any) -> list[str]:
    """One row for a field, however many layers have it."""
    from phreatic.algorithms.dialog.sections import field_of

    fields: dict[str, list[Any]] = {}
    for one in algorithm.parameterDefinitions():
        if one.isDynamic():
            fields.setdefault(field_of(one).upper(), []).append(one)
    if not fields:
        return []
    helps = [same[0].help() for same in fields.values()]
    how = helps[0].rpartition(". ")[2]  # the last sentence of each
    rows = [
        [
            f"`{field}`",
            ", ".join(f"`{one.dynamicLayerParameterName()}`" for one in same),
            text.removesuffix(how).strip(),
        ]
        for (field, same), text in zip(fields.items(), helps)
    ]
    title, *table = _table("Fields", "field inputs help", rows)
    first = next(iter(fields.values()))[0].name()
    return [title, f"Each is a parameter named `<INPUT>_<FIELD>`, such as `{first}`. {how}\n", *table]


def _headings(algorithm: Any) -> dict[str, str]:
    """By parameter, the table that it stands in: that of its tab, if the dialog has tabs."""
    from phreatic.algorithms.dialog.sections import parameters_of

    tabs = {one.name(): section.title for section in algorithm.sections() for one in parameters_of([section])}
    return tabs or {
        one.name(): "Advanced parameters" if one.flags() & type(one).Flag.FlagAdvanced else "Parameters"
        for one in algorithm.parameterDefinitions()
    }


def page(algorithm: Any) -> str:
    groups: dict[str, list[list[str]]] = {"Parameters": []}
    headings, outputs = _headings(algorithm), []
    for one in algorithm.parameterDefinitions():
        cells = [f"`{one.name()}`", one.description(), _kind(one)]
        if one.isDestination():
            outputs.append([*cells, one.help()])
        elif not one.isDynamic():
            groups.setdefault(headings[one.name()], []).append([*cells, _default(one), one.help()])
    for one in algorithm.outputDefinitions():
        if algorithm.parameterDefinition(one.name()) is None:
            outputs.append([f"`{one.name()}`", one.description(), _kind(one), ""])
    lines = [
        _NOTICE + f"# {algorithm.displayName()} (`{algorithm.id()}`)\n",
        algorithm.HELP.replace("\n", "\n\n") + "\n",
        *(line for title, rows in groups.items() for line in _table(title, "name label kind default help", rows)),
        *_fields(algorithm),
        *_table("Outputs", "name label kind help", outputs),
    ]
    return "\n".join(lines)


def pages() -> dict[str, str]:
    """By file name. Needs QGIS running."""
    from qgis.core import QgsApplication

    algorithms = QgsApplication.processingRegistry().providerById("phreatic").algorithms()
    rows = [
        [one.group()[2:], f"[{one.displayName()}]({one.name()}.md)", f"`{one.id()}`"]
        for one in sorted(algorithms, key=lambda one: (one.group(), one.displayName()))
    ]
    index = "\n".join(_table("Algorithms", "group algorithm id", rows))[1:]
    return {"README.md": _NOTICE + index, **{f"{one.name()}.md": page(one) for one in algorithms}}


if __name__ == "__main__":
    from headless import start_qgis

    FOLDER.mkdir(exist_ok=True)
    with start_qgis():
        for name, text in pages().items():
            (FOLDER / name).write_text(text, encoding="utf-8")
