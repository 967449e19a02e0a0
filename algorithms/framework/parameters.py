"""Short ways to declare parameters. All are optional unless said otherwise."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
)

from ...core.model.units import CONDUCTIVITIES, LENGTHS, RATES, RECHARGES, TIMES
from ..context.shared import LATEST_MODEL, MODEL_FILES, RESOURCES

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
ANY_SHAPE = QgsProcessing.SourceType.TypeVectorAnyGeometry
TABLE = QgsProcessing.SourceType.TypeVector

RULES_FILE = RESOURCES / "rules.csv"
USUAL_TRAVEL_TIMES = "50;3500"
PAGE_SIZES = {"A4": (297.0, 210.0), "A3": (420.0, 297.0), "letter": (279.4, 215.9), "tabloid": (431.8, 279.4)}


def described(parameter: QgsProcessingParameterDefinition, text: str) -> QgsProcessingParameterDefinition:
    parameter.setHelp(text)
    return parameter


def advanced(*parameters: QgsProcessingParameterDefinition) -> Iterator[QgsProcessingParameterDefinition]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        yield parameter


def number(
    name: str, label: str, text: str, default: float | None = None, decimals: int = 3
) -> QgsProcessingParameterDefinition:
    """The dialog rounds to `decimals`, so a rate per second needs many."""
    kind = QgsProcessingParameterNumber.Type
    parameter = QgsProcessingParameterNumber(
        name, label, kind.Double if decimals else kind.Integer, default, optional=True
    )
    parameter.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return described(parameter, text)


def choice(name: str, label: str, text: str, options: Iterable[str]) -> QgsProcessingParameterDefinition:
    """The first option is the default."""
    options = list(options)
    parameter = QgsProcessingParameterEnum(name, label, options, defaultValue=options[0], usesStaticStrings=True)
    return described(parameter, text)


def optional_choice(name: str, label: str, text: str, options: Iterable[str]) -> QgsProcessingParameterDefinition:
    """For a choice that a released algorithm gains: the modeler rejects a saved model that lacks a mandatory one."""
    parameter = choice(name, label, text, options)
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagOptional)
    return parameter


def flag(name: str, label: str, text: str, *, default: bool = False) -> QgsProcessingParameterDefinition:
    return described(QgsProcessingParameterBoolean(name, label, default, optional=True), text)


def text(name: str, label: str, text: str, default: str | None = None) -> QgsProcessingParameterDefinition:
    return described(QgsProcessingParameterString(name, label, default, optional=True), text)


def features(
    name: str, label: str, text: str, *kinds: QgsProcessing.SourceType, optional: bool = True
) -> QgsProcessingParameterDefinition:
    """Where points will do, so will a table with coordinates. QGIS lists tables only if no geometry is named."""
    types = [TABLE] if not kinds or POINTS in kinds else list(kinds)
    parameter = QgsProcessingParameterFeatureSource(name, label, types, None, optional)
    parameter.setMetadata({"kinds": [int(kind) for kind in dict.fromkeys([*(kinds or [ANY_SHAPE]), *types])]})
    return described(parameter, text)


def rasters(name: str, label: str, text: str) -> QgsProcessingParameterDefinition:
    kind = QgsProcessing.SourceType.TypeRaster
    return described(QgsProcessingParameterMultipleLayers(name, label, kind, optional=True), text)


def map_layers(name: str, label: str, text: str) -> QgsProcessingParameterDefinition:
    kind = QgsProcessing.SourceType.TypeMapLayer
    return described(QgsProcessingParameterMultipleLayers(name, label, kind, optional=True), text)


def table_crs() -> QgsProcessingParameterDefinition:
    return described(
        QgsProcessingParameterCrs("CRS", "CRS of x and y", optional=True), "For a table with those columns."
    )


def model_input() -> QgsProcessingParameterDefinition:
    parameter = QgsProcessingParameterFile("MODEL", "Model", fileFilter=MODEL_FILES)
    if LATEST_MODEL:
        parameter.setGuiDefaultValueOverride(LATEST_MODEL[0])
    return described(parameter, "The file that 'Groundwater flow' or a calibration wrote. The latest is offered.")


def raster_output(
    name: str, label: str, text: str, *, usual: bool = False, main: bool = False
) -> QgsProcessingParameterDefinition:
    return described(QgsProcessingParameterRasterDestination(name, label, None, not main, usual or main), text)


def vector_output(
    name: str, label: str, text: str, kind: QgsProcessing.SourceType, *, usual: bool = False, main: bool = False
) -> QgsProcessingParameterDefinition:
    """A `usual` output is made by default in the dialog."""
    return described(QgsProcessingParameterFeatureSink(name, label, kind, None, not main, usual or main), text)


def file_output(
    name: str, label: str, text: str, kinds: str, *, usual: bool = False, main: bool = False
) -> QgsProcessingParameterDefinition:
    return described(QgsProcessingParameterFileDestination(name, label, kinds, None, not main, usual or main), text)


def folder_output(label: str, text: str) -> QgsProcessingParameterDefinition:
    return described(QgsProcessingParameterFolderDestination("FOLDER", label), text)


def plot_output() -> QgsProcessingParameterDefinition:
    return file_output("PLOT", "Plot", "The figure alone.", "PNG (*.png);;SVG (*.svg);;PDF (*.pdf)")


def report_output(*, usual: bool = True) -> QgsProcessingParameterDefinition:
    text = "One HTML file with the results, and every assumption and warning."
    return file_output("REPORT", "Report", text, "HTML (*.html)", usual=usual)


def unit_parameters() -> Iterator[QgsProcessingParameterDefinition]:
    yield choice("LENGTH_UNIT", "Length unit (L)", "Of elevations, heads and other lengths.", LENGTHS)
    yield choice("TIME_UNIT", "Time unit (T)", "Of times, and of every rate that has no unit of its own.", TIMES)
    yield choice("K_UNIT", "Unit of K", "Of K, KV and bed_k. 'model' is L/T.", ["model", *CONDUCTIVITIES])
    yield choice("RATE_UNIT", "Unit of pumping", "'model' is L³/T.", ["model", *RATES])
    yield choice(
        "RECHARGE_UNIT", "Unit of recharge", "Of recharge and evapotranspiration. 'model' is L/T.",
        ["model", *RECHARGES],
    )  # fmt: skip


def well_names() -> QgsProcessingParameterDefinition:
    return text("WELL_NAMES", "Only these wells", "Names separated by semicolons. The others still pump.")


def zone_parameters() -> Iterator[QgsProcessingParameterDefinition]:
    yield text(
        "TRAVEL_TIMES",
        "Travel times [days]",
        "Separated by semicolons. With rules, these count only if you change them.",
        USUAL_TRAVEL_TIMES,
    )
    with RULES_FILE.open(encoding="utf-8") as file:
        presets = dict.fromkeys(line.split(",")[0] for line in list(file)[1:])
    yield choice(
        "RULES", "Rules", "A country's zones, as a starting point: check the law in force.", ["none", *presets]
    )
    yield from advanced(
        features(
            "RULES_TABLE",
            "Rules of your own",
            "A row for each zone: zone, days (or 'catchment'), and radius in metres (fixed, or the least).",
            TABLE,
        ),
        number("FIXED_RADIUS", "Fixed radius [m]", "For the rules' innermost zone, which has no travel time."),
    )
