"""The input layers as a GeoPackage, with their fields, forms and styles: empty to digitise into, or filled."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from osgeo import gdal, ogr, osr
from qgis.core import (
    QgsEditorWidgetSetup,
    QgsFieldConstraints,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ...core.language import tr
from ..gdal_calls import gdal_errors
from .styles import label_with


class Field(NamedTuple):
    label: str
    kind: int = ogr.OFTReal
    rule: str = ""  # what an entry must satisfy, with {} for the field


class Layer(NamedTuple):
    geometry: int
    colour: str
    fields: str
    required: str = ""  # fields of which a feature needs one
    own: Mapping[str, Field] = {}  # in place of those of `FIELDS`
    is_labelled: bool = True
    fill: str = "b_diagonal"


_POSITIVE, _FRACTION = "{} > 0", "{0} > 0 AND {0} <= 1"
FIELDS = {
    "name": Field(tr("Name"), ogr.OFTString),
    "layer": Field(tr("Layer (from 1; 0 is all)"), ogr.OFTInteger, "{} >= 0"),
    "series": Field(tr("Column of the time series"), ogr.OFTString),
    "conc": Field(tr("Concentration")),
    "head": Field(tr("Head [L]")),
    "head_end": Field(tr("Head at the line's end [L]")),
    "pumping": Field(tr("Pumping (positive takes water out)")),
    "screen_top": Field(tr("Elevation of the screen's top [L]")),
    "screen_bot": Field(tr("Elevation of the screen's bottom [L]"), rule='"screen_top" IS NULL OR {} <= "screen_top"'),
    "radius": Field(tr("Radius of the well [L]"), rule=_POSITIVE),
    "skin": Field(tr("Skin factor (needs a radius)")),
    "stage": Field(tr("Stage [L]")),
    "stage_end": Field(tr("Stage at the line's end [L]")),
    "bed": Field(tr("Base of the bed [L]")),
    "bed_end": Field(tr("Base of the bed at the line's end [L]")),
    "bed_k": Field(tr("K of the bed"), rule="{} >= 0"),
    "bed_thick": Field(tr("Thickness of the bed [L]"), rule=_POSITIVE),
    "width": Field(tr("Width [L]"), rule=_POSITIVE),
    "cond": Field(tr("Conductance per length or area"), rule="{} >= 0"),
    "level": Field(tr("Drain level [L]")),
    "level_end": Field(tr("Level at the line's end [L]")),
    "inflow": Field(tr("Inflow per length [L²/T]")),
    "resistance": Field(tr("Resistance: thickness over K [T]"), rule="{} >= 0"),
    "bed_top": Field(tr("Top of the bed [L]")),
    "bed_top_end": Field(tr("Top of the bed at the line's end [L]")),
    "roughness": Field(tr("Manning's n (0.035 if empty)"), rule=_POSITIVE),
    "share": Field(tr("Share of the flow where streams part"), rule="{0} >= 0 AND {0} <= 1"),
    "diversion": Field(tr("Flow taken where streams part [L³/T]"), rule="{} >= 0"),
    "div_series": Field(tr("Column of the time series"), ogr.OFTString),
    "precipitation": Field(tr("Precipitation"), rule="{} >= 0"),
    "precip_series": Field(tr("Column of the time series"), ogr.OFTString),
    "evaporation": Field(tr("Evaporation"), rule="{} >= 0"),
    "evap_series": Field(tr("Column of the time series"), ogr.OFTString),
    "outlet_level": Field(tr("Crest of the weir [L]")),
    "outlet_width": Field(tr("Width of the weir [L]"), rule="{} >= 0"),
    "area": Field(tr("Area under water [L²]"), rule="{} >= 0"),
    "thickness": Field(tr("Thickness [L]"), rule="{} >= 0"),
    "bottom": Field(tr("Elevation of the bottom [L]")),
    "sublayers": Field(tr("Sublayers"), ogr.OFTInteger, _POSITIVE),
    "confined": Field(tr("Confined (yes or no; empty follows the aquifer type)"), ogr.OFTString),
    "k": Field("K", rule=_POSITIVE),
    "kv": Field(tr("Vertical K"), rule=_POSITIVE),
    "anisotropy": Field(tr("K across over K along"), rule=_POSITIVE),
    "anisotropy_angle": Field(tr("Direction of K [degrees from east]")),
    "porosity": Field(tr("Effective porosity"), rule=_FRACTION),
    "ss": Field(tr("Specific storage [1/L]"), rule="{} >= 0"),
    "sy": Field(tr("Specific yield"), rule="{0} >= 0 AND {0} <= 1"),
    "recharge": Field(tr("Recharge")),
    "et_rate": Field(tr("Evapotranspiration"), rule="{} >= 0"),
    "et_depth": Field(tr("Extinction depth [L]"), rule=_POSITIVE),
    "et_surface": Field(tr("Surface of evapotranspiration [L]")),
    "initial_head": Field(tr("Initial head [L]")),
    "mass_rate": Field(tr("Mass added [concentration × L³/T]"), rule="{} >= 0"),
    "power": Field(tr("Heat added [W]")),
    "site": Field(tr("Name of the site"), ogr.OFTString),
    "depth": Field(tr("Depth of the pipe in the bed [m]"), rule=_POSITIVE),
    "well": Field(tr("Name of the well"), ogr.OFTString),
    "screened": Field(tr("Screened (yes or no)"), ogr.OFTString),
    "error": Field(tr("Error, as a standard deviation"), rule=_POSITIVE),
    "gain": Field(tr("Gain from the aquifer [L³/T]")),
    "time": Field(tr("Time [T] or date"), ogr.OFTString),
}

_COMMON, _ROCK = "layer series conc", "k kv porosity ss sy anisotropy anisotropy_angle initial_head"  # english
_TOTAL_INFLOW = {"inflow": Field(tr("Inflow [L³/T]"))}
_POINT, _LINE, _AREA = ogr.wkbPoint, ogr.wkbLineString, ogr.wkbPolygon
LAYERS = {
    "wells": Layer(_POINT, "#d62718", f"name pumping screen_top screen_bot radius skin {_COMMON}", "pumping series"),
    "sources": Layer(_POINT, "#8c2d04", "name conc mass_rate layer series", "conc mass_rate series"),
    "sites": Layer(_POINT, "#00a0d2", "site depth", "depth"),
    "observations": Layer(_POINT, "#f2c230", "name layer screen_top screen_bot"),
    "gauges": Layer(_POINT, "#7fd4ff", "name"),
    "measured_heads": Layer(_POINT, "#2e8b57", "name head layer screen_top screen_bot time error", "head"),
    "rivers": Layer(
        _LINE, "#0a84c9", f"name stage stage_end bed bed_end bed_k bed_thick width cond {_COMMON}", "stage series"
    ),
    "streams": Layer(
        _LINE,
        "#1f5fbf",
        f"name bed_top bed_top_end width bed_k bed_thick roughness inflow share diversion div_series {_COMMON}",
        "width",
        _TOTAL_INFLOW,
    ),
    "drains": Layer(_LINE, "#2e8b57", f"name level level_end cond {_COMMON}", "level series"),
    "fixed_heads": Layer(_LINE, "#5b2a86", f"name head head_end {_COMMON}", "head series"),
    "general_heads": Layer(_LINE, "#b07ac9", f"name head head_end cond {_COMMON}", "head series"),
    "inflows": Layer(_LINE, "#e08a00", f"name inflow {_COMMON}", "inflow series"),
    "barriers": Layer(_LINE, "#222222", "name resistance layer", "resistance"),
    "lakes": Layer(
        _AREA,
        "#1f5fbf",
        "name bed_top bed_k bed_thick precipitation precip_series evaporation evap_series stage outlet_level "
        f"outlet_width inflow {_COMMON}",
        "bed_k",
        _TOTAL_INFLOW,
    ),
    "fixed_head_areas": Layer(_AREA, "#5b2a86", f"name head {_COMMON}", "head series"),
    "general_head_areas": Layer(_AREA, "#b07ac9", f"name head cond {_COMMON}", "head series"),
    "zones": Layer(_AREA, "#a67c3d", f"name layer {_ROCK} recharge et_rate et_depth et_surface"),
    "domain": Layer(_AREA, "#222222", "name"),
    "layers": Layer(ogr.wkbNone, "", f"name thickness bottom sublayers confined {_ROCK}"),
    "borehole_log": Layer(ogr.wkbNone, "", "well name thickness k kv porosity head screened", "k"),
    "lake_table": Layer(ogr.wkbNone, "", "name stage area", "area"),
    "gains": Layer(ogr.wkbNone, "", "name gain time error", "gain"),
    "time_series": Layer(ogr.wkbNone, "", "time", "time"),
}  # english

InputRow = Mapping[str, object]
"""By field, its value. The `wkt` is the geometry."""
Contents = Mapping[str, Sequence[InputRow]]
"""By layer, its rows."""


def write_package(path: Path, crs: str, contents: Contents, layers: dict[str, Layer] = LAYERS) -> None:
    with gdal_errors(tr("'{file}' cannot be written", file=path.name)) as checked:
        package = checked(gdal.GetDriverByName("GPKG").Create(str(path), 0, 0, 0, gdal.GDT_Unknown))
        for name, rows in contents.items():
            kind, fields = layers[name].geometry, {**FIELDS, **layers[name].own}
            reference = osr.SpatialReference(crs) if crs and kind != ogr.wkbNone else None
            table = checked(package.CreateLayer(name, reference, kind))
            for field in dict.fromkeys(
                [*layers[name].fields.split(), *(key for row in rows for key in row if key != "wkt")]
            ):
                table.CreateField(ogr.FieldDefn(field, fields[field].kind if field in fields else ogr.OFTReal))
            checked(table.StartTransaction())
            for row in rows:
                feature = ogr.Feature(table.GetLayerDefn())
                for key, value in row.items():
                    feature.SetGeometry(ogr.CreateGeometryFromWkt(value)) if key == "wkt" else feature.SetField(
                        key, value
                    )
                checked(table.CreateFeature(feature))
            checked(table.CommitTransaction())
        table = package = None
    for name in contents:
        options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
        options.skipCrsValidation = True
        layer = QgsVectorLayer(f"{path}|layername={name}", name, "ogr", options)
        _dress(layer, layers[name])
        getattr(layer, "saveStyleToDatabaseV2", layer.saveStyleToDatabase)(name, "", True, "")


def _dress(layer: QgsVectorLayer, design: Layer) -> None:
    required, fields = design.required.split(), {**FIELDS, **design.own}
    for index, name in enumerate(layer.fields().names()):
        if name not in fields:
            layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("Hidden" if name == "fid" else "TextEdit", {}))
            continue
        field, quoted = fields[name], f'"{name}"'
        layer.setFieldAlias(index, f"{name}: {field.label}" if name != "name" else field.label)
        # A spin box would round a K in m/s to zero.
        layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("TextEdit", {}))
        rules = [f"({quoted} IS NULL OR {field.rule.format(quoted)})"] if field.rule else []
        if required[:1] == [name]:
            rules.append("(" + " OR ".join(f'"{one}" IS NOT NULL' for one in required) + ")")
        if rules:
            layer.setConstraintExpression(index, " AND ".join(rules), field.label)
            layer.setFieldConstraint(index, QgsFieldConstraints.Constraint.ConstraintExpression)
    if design.geometry == ogr.wkbNone:
        return
    if design.geometry == _POINT:
        symbol = QgsMarkerSymbol.createSimple({"color": design.colour, "outline_color": "white", "size": "2.8"})
    elif design.geometry == _LINE:
        symbol = QgsLineSymbol.createSimple({"color": design.colour, "width": "0.8"})
    else:
        fill = "no" if design.fields == "name" else design.fill
        symbol = QgsFillSymbol.createSimple({"color": design.colour, "outline_color": design.colour, "style": fill})
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    if design.is_labelled and (design.fields != "name" or design.geometry == _POINT):
        label_with(layer, design.fields.split()[0], on_line=design.geometry == _LINE)
