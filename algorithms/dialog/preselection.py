"""Finds the project's layers for a blank dialog by their names, where the choice is plain."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import NamedTuple

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer

from ..outputs.loading import is_our_result
from ..tables.field_names import fields_meant
from ..tables.headings import split_heading

_POINTS, _LINES, _POLYGONS, _TABLE, _RASTER = 0, 1, 2, 4, -1  # but for the last, QGIS's kinds of geometry
_ANY = (_POINTS, _LINES, _POLYGONS)
_PROPERTIES = ("k", "kv", "porosity", "ss", "sy", "recharge", "et_rate", "anisotropy", "initial_head")


class _Role(NamedTuple):
    kinds: Collection[int]
    names: str
    fields: Collection[str] = ()  # of which it needs one, where its name alone could mean other things
    by_layer: bool = False  # numbered rasters are layers; those of the surface would be tiles or times


_ROLES = {
    "TOP_RASTER": _Role(
        [_RASTER], "top model_top land land_surface terrain dem dtm oberkante gok dgm gelande gelaende "
        "gelandeoberkante topo terreno mdt",
    ),
    "BOTTOM_RASTER": _Role(
        [_RASTER], "bottom bottoms botm bot base unterkante unterkanten basis sohle fundo bases", by_layer=True
    ),
    "K_RASTER": _Role(
        [_RASTER], "k kh hk kf conductivity hydraulic_conductivity durchlassigkeit condutividade", by_layer=True
    ),
    "KV_RASTER": _Role([_RASTER], "kv vk kz k33", by_layer=True),
    "RECHARGE_RASTER": _Role([_RASTER], "recharge grundwasserneubildung neubildung gwn recarga"),
    "LAYERS": _Role(
        [_TABLE], "layers layer_table schichten schichttabelle camadas tabela_de_camadas",
        ("thickness", "bottom", *_PROPERTIES),
    ),
    "ZONES": _Role([_POLYGONS], "zones property_zones k_zones zonen zonas", _PROPERTIES),
    "DOMAIN": _Role(
        [_POLYGONS], "domain outline model_outline model_area model_domain modellgebiet modellrand umriss dominio "
        "modellumriss contorno contorno_do_modelo limite_do_modelo area_do_modelo",
    ),
    "WELLS": _Role([_POINTS], "wells well pumping_wells brunnen forderbrunnen entnahmebrunnen pocos furos captacoes"),
    "RIVERS": _Role([_LINES, _POLYGONS], "rivers river flusse fluesse fluss fliessgewasser rios rio"),
    "STREAMS": _Role([_LINES], "streams stream flowlines nhdflowline bache baeche ribeiras riachos cursos_de_agua"),
    "LAKES": _Role([_POLYGONS], "lakes lake seen lagos lago lagoas", ("bed_top", "bed_k", "outlet_level")),
    "LAKE_BED_RASTER": _Role([_RASTER], "lake_bed lake_beds lakebed seesohle seegrund leito_do_lago"),
    "LAKE_DEPTH_RASTER": _Role([_RASTER], "lake_depth lake_depths seetiefe profundidade_do_lago"),
    "LAKE_TABLE": _Role([_TABLE], "lake_table stage_area", ("stage",)),
    "FIXED_HEADS": _Role(
        _ANY, "fixed_heads fixed_head fixed_head_areas constant_heads constant_head festpotentiale festpotenziale "
        "cargas_impostas cargas_fixas carga_fixa",
    ),
    "GENERAL_HEADS": _Role(_ANY, "general_heads general_head general_head_areas ghb cargas_gerais"),
    "DRAINS": _Role([_LINES, _POLYGONS], "drains drain drane dranagen drainagen drenos"),
    "INFLOWS": _Role(_ANY, "inflows inflow zuflusse randzufluss afluencias", ("inflow", "series")),
    "BARRIERS": _Role([_LINES, _POLYGONS], "barriers dichtwande barrieren barreiras", ("resistance",)),
    "OBSERVATIONS": _Role(
        [_POINTS], "observations observation_points observation_wells piezometers messstellen grundwassermessstellen "
        "beobachtungspunkte piezometros observacoes pontos_de_observacao",
    ),
    "GAUGES": _Role([_POINTS], "gauges gages stream_gauges gauging_stations pegel estacoes_hidrometricas"),
    "TIME_SERIES": _Role([_TABLE], "time_series zeitreihen series_temporais"),
}  # fmt: skip  # english


class Preselection(NamedTuple):
    chosen: dict[str, list[QgsMapLayer]]
    unclear: dict[str, list[QgsMapLayer]]  # several could be meant


def preselection(project: QgsProject, parameters: Collection[str]) -> Preselection:
    layers = [node.layer() for node in project.layerTreeRoot().findLayers()]
    layers = [one for one in dict.fromkeys(layers) if one is not None and one.isValid() and not is_our_result(one)]
    found = Preselection({}, {})
    for name, role in _ROLES.items():
        others = {word for other in _ROLES.values() if other is not role for word in other.names.split()}
        alike = [
            one
            for one in layers
            if name in parameters and _mentions(_key(one), role) and _key(one) not in others and _fits(one, role)
        ]
        if chosen := _plain_choice(alike, role):
            found.chosen[name] = chosen
        elif len(alike) > 1:
            found.unclear[name] = alike
    return found


def _key(layer: QgsMapLayer) -> str:
    """'bottom_2' for 'Bottom2.tif', and 'wells' for 'site — Wells', as QGIS names a file's layers."""
    text = unicodedata.normalize("NFKD", layer.name().rpartition(" — ")[2].casefold())
    text = re.sub(r"[\u0300-\u036f]|\.(tiff?|asc|shp|gpkg|geojson|csv)$", "", text)
    return re.sub(r"^(dem|dtm|dgm|mdt)_\d+_m$", r"\1", "_".join(re.findall(r"^k33$|[^\W\d_]+|\d+", text)))


def _mentions(key: str, role: _Role) -> bool:
    return any(f"_{name}_" in f"_{key}_" for name in role.names.split())


def _fits(layer: QgsMapLayer, role: _Role) -> bool:
    if isinstance(layer, QgsRasterLayer):
        return _RASTER in role.kinds and layer.providerType() == "gdal"
    if not isinstance(layer, QgsVectorLayer) or layer.featureCount() == 0:
        return False
    fields = {field for heading in layer.fields().names() for field in fields_meant(*split_heading(heading))}
    kind = layer.geometryType()
    return getattr(kind, "value", kind) in role.kinds and (not role.fields or bool(fields.intersection(role.fields)))


def _plain_choice(layers: Sequence[QgsMapLayer], role: _Role) -> list[QgsMapLayer]:
    """One layer of just that name, or rasters of one name that are numbered from 0 or 1 without a gap."""
    names = role.names.split()
    if len(layers) == 1 and _key(layers[0]) in names:
        return list(layers)
    numbered = [re.fullmatch(r"(.+?)_(?:(?:layer|l|schicht|camada)_)?(\d+)", _key(layer)) for layer in layers]
    by_number = {int(found[2]): layer for found, layer in zip(numbered, layers) if found}
    stems = {found[1] if found else "" for found in numbered}
    if not role.by_layer or len(stems) != 1 or not stems <= set(names) or len(layers) < 2:
        return []
    in_order = sorted(by_number) in (list(range(len(layers))), list(range(1, len(layers) + 1)))
    return [by_number[number] for number in sorted(by_number)] if in_order else []
