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
        codes = definition.dataTypes() if definition.type() == "source" else [definition.dataType()]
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


def page(algorithm: Any) -> str:
    groups: dict[str, list[list[str]]] = {"usual": [], "advanced": [], "outputs": []}
    for one in algorithm.parameterDefinitions():
        cells = [f"`{one.name()}`", one.description(), _kind(one)]
        if one.isDestination():
            groups["outputs"].append([*cells, one.help()])
        else:
            advanced = one.flags() & type(one).Flag.FlagAdvanced
            groups["advanced" if advanced else "usual"].append([*cells, _default(one), one.help()])
    for one in algorithm.outputDefinitions():
        if algorithm.parameterDefinition(one.name()) is None:
            groups["outputs"].append([f"`{one.name()}`", one.description(), _kind(one), ""])
    lines = [
        _NOTICE + f"# {algorithm.displayName()} (`{algorithm.id()}`)\n",
        algorithm.HELP.replace("\n", "\n\n") + "\n",
        *_table("Parameters", "name label kind default help", groups["usual"]),
        *_table("Advanced parameters", "name label kind default help", groups["advanced"]),
        *_table("Outputs", "name label kind help", groups["outputs"]),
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
