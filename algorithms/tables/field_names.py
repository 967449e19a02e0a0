"""The names of the fields that inputs may have, and the other ways in which people write them."""

from __future__ import annotations

import re
from typing import NamedTuple

SHAPEFILE_LETTERS = 10


class Spellings(NamedTuple):
    same: str = ""  # these can mean nothing else, so they are read as the field
    near: str = ""  # these may differ in meaning, sign or unit, so they only get a warning


_DIAMETERS = (
    "diameter diam dia dn well_diameter casing_diameter screen_diameter bore_diameter borehole_diameter durchmesser "
    "bohrdurchmesser brunnendurchmesser diametro diâmetro"
)  # english
FIELDS = {
    "name": Spellings(
        near="well_name zone_name river_name stream_name lake_name gnis_name point_name nome bezeichnung"
    ),
    "layer": Spellings("model_layer layer_no layer_nr layer_number layer_num", "lay lyr aquifer schicht camada"),
    "series": Spellings("time_series series_name", "ts zeitreihe ganglinie"),
    "conc": Spellings("concentration konzentration concentracao", "c c0 konz chloride salinity"),
    "head": Spellings("hydraulic_head", "h level stage water_level gw_level gwl wl wasserstand carga"),
    "head_end": Spellings("end_head", "head2 head_to head_down head_ds level_end stage_end"),
    "pumping": Spellings(
        "pumping_rate pump_rate", "q rate pumpage abstraction extraction withdrawal discharge entnahme caudal"
    ),
    "screen_top": Spellings(
        "top_screen top_of_screen scr_top", "top filter_top screen_from screen_upper ztop fok filter_ok filteroberkante"
    ),
    "screen_bot": Spellings(
        "screen_bottom screen_base screen_btm bottom_screen bottom_of_screen scr_bot",
        "bottom bot filter_bot filter_bottom screen_to screen_lower zbot fuk filter_uk filterunterkante",
    ),
    "top_depth": Spellings("depth_top screen_top_depth", "depth_from from_depth"),
    "bot_depth": Spellings("bottom_depth depth_bot depth_bottom", "depth_to to_depth"),
    "skin": Spellings("skin_factor well_skin", "skinfaktor"),
    "stage": Spellings("river_stage", "head water_level wl wsp wasserstand"),
    "stage_end": Spellings("end_stage", "stage2 stage_to stage_down stage_ds head_end"),
    "bed": Spellings("bed_bottom bed_base rbot", "bottom river_bed river_bottom bed_level sohle"),
    "bed_end": Spellings("end_bed", "bed2 bed_to bed_down bed_ds bottom_end rbot_end"),
    "bed_k": Spellings("k_bed bed_kv bed_conductivity riverbed_k", "k kv kf bed_kf"),
    "bed_thick": Spellings("bed_thickness bed_thk", "thickness thick"),
    "width": Spellings("river_width channel_width", "breite largura"),
    "cond": Spellings(near="conductance leakance leakage leitwert condutancia"),
    "level": Spellings("drain_level drain_elevation", "elevation elev invert head"),
    "level_end": Spellings("end_level", "level2 level_to level_down level_ds elev_end head_end stage_end"),
    "inflow": Spellings("inflow_rate", "q flow flux rate zufluss"),
    "resistance": Spellings("hydraulic_resistance", "c widerstand"),
    "bed_top": Spellings("top_of_bed rtp strtop", "bed bed_level bed_elev elevup sohle sohlhohe"),
    "bed_top_end": Spellings("end_bed_top", "bed_end bed_top2 bed_top_to bed_top_ds elevdn"),
    "roughness": Spellings(
        "manning mannings manning_n mannings_n", "n man rough roughch strickler kst rauheit rugosidade"
    ),
    "share": Spellings(near="fraction split ustrf anteil"),
    "diversion": Spellings("diversion_rate", "divert divflow ausleitung"),
    "inflow_series": Spellings(),
    "div_series": Spellings("diversion_series"),
    "snap": Spellings("snap_distance snapping_distance"),
    "precipitation": Spellings("precip rainfall niederschlag precipitacao", "rain prcp ppt chuva"),
    "precip_series": Spellings("precipitation_series rain_series"),
    "evaporation": Spellings("evaporacao", "evap et pet et_rate verdunstung"),
    "evap_series": Spellings("evaporation_series"),
    "outlet_level": Spellings("weir_level crest_level", "outlet crest invert sill spillway"),
    "outlet_width": Spellings("weir_width crest_width", "weir"),
    "cell_size": Spellings(near="resolution zellgrosse"),
    "top": Spellings("top_elevation top_elev", "ztop surface ground ground_level oberkante gok topo"),
    "bottom": Spellings("bottom_elevation bottom_elev bot botm", "base btm zbot unterkante"),
    "thickness": Spellings("thick thk machtigkeit maechtigkeit espessura", "dz dicke"),
    "sublayers": Spellings("n_sublayers", "nsub splits subdivisions"),
    "confined": Spellings("is_confined gespannt confinado confinada", "unconfined aquifer_type laytyp icelltype"),
    "k": Spellings(
        "kh hk k_horizontal horizontal_k hydraulic_conductivity kf kf_wert",
        "kx kxx k11 ks ksat conductivity hyd_cond permeability perm transmissivity durchlassigkeit condutividade",
    ),
    "kv": Spellings("kz kzz k33 vk k_vert k_vertical vertical_k vertical_conductivity", "vka kfv kfz"),
    "anisotropy": Spellings("aniso_rat aniso_ratio", "anisotropy_ratio hani ky kyy k22"),
    "anisotropy_angle": Spellings("aniso_ang aniso_angle", "angle angle1 k_angle azimuth"),
    "porosity": Spellings("effective_porosity eff_porosity porositat porositaet porosidade", "n ne neff nf por phi"),
    "ss": Spellings("specific_storage spec_storage", "s storage storativity storage_coefficient"),
    "sy": Spellings("specific_yield spec_yield", "yield drainable_porosity"),
    "recharge": Spellings("recharge_rate", "rch gwn neubildung grundwasserneubildung recarga infiltration"),
    "et_rate": Spellings("evapotranspiration", "et evt evtr pet etp et_max evap evaporation verdunstung"),
    "et_depth": Spellings("extinction_depth ext_depth exdp", "extinction root_depth"),
    "et_surface": Spellings("et_surf evt_surface", "surf"),
    "initial_head": Spellings("init_head start_head starting_head strt", "head h0 ini_head head_init"),
    "dispersivity": Spellings("alpha_l disp_l longitudinal_dispersivity", "al alh alpha dispersion"),
    "dispersivity_t": Spellings("alpha_t disp_t transverse_dispersivity", "at ath ath1 alpha_th"),
    "dispersivity_v": Spellings("alpha_v disp_v vertical_dispersivity", "av atv ath2 alpha_tv"),
    "diffusion": Spellings("diffusion_coefficient diffc", "dm diffusivity"),
    "retardation": Spellings("retardation_factor", "r rf"),
    "half_life": Spellings("t_half halbwertszeit", "t12 dt50 decay decay_rate lambda"),
    "initial_conc": Spellings("initial_concentration init_conc start_conc", "conc concentration c0 sconc"),
    "recharge_conc": Spellings("recharge_concentration rch_conc", "rech_conc conc_recharge"),
    "bulk_density": Spellings("rho_b", "density rho"),
    "kd": Spellings("distribution_coefficient", "koc distcoef"),
    "freundlich_exponent": Spellings(near="exponent"),
    "sorption_capacity": Spellings(near="capacity smax qmax"),
    "langmuir_k": Spellings("langmuir_constant", "kl langmuir"),
    "thermal_conductivity": Spellings(near="lambda conductivity therm_cond"),
    "heat_capacity": Spellings("volumetric_heat_capacity", "heat_cap capacity cv rho_c"),
    "mass_rate": Spellings("mass_loading_rate", "mass mass_flux mass_flow load loading rate fracht"),
    "temperature": Spellings("temperatura", "temp"),
    "power": Spellings("heat_rate", "heat watt watts kw leistung potencia"),
    "time": Spellings(near="t elapsed zeit tempo"),
    "date": Spellings(near="datum data"),
    "error": Spellings("std_error standard_error", "err sd std stdev stddev sigma uncertainty accuracy fehler erro"),
    "weight": Spellings(near="wt wgt gewicht peso"),
    "gain": Spellings(near="baseflow flow q"),
    "min_pumping": Spellings("pumping_min minimum_pumping", "min_rate min_q q_min"),
    "max_pumping": Spellings("pumping_max maximum_pumping", "max_rate max_q q_max capacity"),
    "min_head": Spellings("head_min minimum_head", "min_h h_min"),
    "max_head": Spellings("head_max maximum_head", "max_h h_max"),
    "min_drawdown": Spellings("minimum_drawdown", "drawdown_min min_dd dd_min s_min"),
    "max_drawdown": Spellings("maximum_drawdown", "drawdown_max max_dd dd_max s_max"),
    "min_level": Spellings("level_min minimum_level"),
    "max_level": Spellings("level_max maximum_level"),
    "min_stage": Spellings("stage_min minimum_stage"),
    "max_stage": Spellings("stage_max maximum_stage"),
    "min_flow": Spellings("flow_min minimum_flow", "min_q q_min"),
    "max_flow": Spellings("flow_max maximum_flow", "max_q q_max"),
    "max_depletion": Spellings("depletion_max maximum_depletion", "depletion"),
    "from_time": Spellings("time_from from_date date_from", "from start start_time start_date time date"),
    "to_time": Spellings("time_to to_date date_to", "to until end end_time end_date"),
    "parameter": Spellings(near="property"),
    "zone": Spellings("zone_name", "zona name"),
    "low": Spellings("lower lower_bound", "min minimum"),
    "high": Spellings("upper upper_bound", "max maximum"),
    "unit": Spellings("units einheit unidade"),
    "distribution": Spellings("verteilung distribuicao", "pdf"),
    "rules": Spellings(near="rule_set"),
    "days": Spellings(near="travel_time time tage dias"),
    "radius": Spellings(
        near=f"r rw r_well well_radius brunnenradius casing_radius distance fixed_radius min_radius raio {_DIAMETERS}"
    ),
    "well": Spellings("well_name", "well_id borehole brunnen furo"),
    "from": Spellings("depth_from from_depth", "von"),
    "to": Spellings("depth_to to_depth", "bis"),
    "screened": Spellings(near="screen filter"),
    "well_radius": Spellings("rw r_well", f"radius {_DIAMETERS}"),
    "model_radius": Spellings("outer_radius", "radius_of_influence"),
    "elevation": Spellings("elev", "z level"),
    "depth": Spellings(near="tiefe profundidade"),
    "site": Spellings("site_name", "site_id station location"),
    "x": Spellings(near="easting east x_coord lon longitude rechtswert"),
    "y": Spellings(near="northing north y_coord lat latitude hochwert"),
    "pipe_diameter": Spellings("pipe_diam pipe_dia", "pipe_d d_pipe pipe_radius diameter"),
    "tube_diameter": Spellings("tube_diam tube_dia", "tube_d d_tube tube_radius"),
    "pipe_error": Spellings("pipe_err"),
    "tube_error": Spellings("tube_err"),
    "depth_error": Spellings("depth_err"),
    "capillary_rise": Spellings("cap_rise", "capillary"),
    "d10": Spellings(),
    "d60": Spellings(),
    "size": Spellings("grain_size sieve_size", "sieve mesh"),
    "passing": Spellings("percent_passing", "finer durchgang"),
}  # english

TEXT_FIELDS = (
    "name", "series", "parameter", "zone", "unit", "distribution", "rules", "well", "screened", "confined", "site",
    "inflow_series", "div_series", "precip_series", "evap_series",
)  # fmt: skip
# These are in m/s by custom, whatever unit of K was chosen.
_NEED_A_UNIT = ("kf", "kfwert")
_QUALIFIERS = (
    "aq aquifer avg bh drain eff effective gw mean meas measured model obs observed riv river soil well"  # english
)
_BEFORE = re.compile(f"^(?:{_QUALIFIERS.replace(' ', '|')})_")
_AFTER = re.compile(
    r"(?:_(?:\d+|[cm]?m[23]?(?:[sdhay]|ps|pd|yr|asl)?|ft[23]?d?|in|[sdhayl]|l[sd]|day|yr|year|per|gpm|[mu]gl?|pct|percent"
    r"|c|degc?|k?w|nh?n|a?od|avg|mean|eff|val|value|wert|elev|elevation|depth|rate|coeff?))+$"
)
_COPY = re.compile(r"_?\d")
_ORDINARY_WORDS = ("dept", "with", "sage", "stag", "lawyer", "powder", "heard", "serial", "unite", "rulers")


def letters(text: str) -> str:
    """Without case, accents or separators, so that 'ScreenTop' is 'screen_top'."""
    return re.sub(r"[\W_]+", "", text.casefold().translate(str.maketrans("äãáçéíöóü", "aaaceioou")))


def _spelt(name: str) -> list[str]:
    return [name, *FIELDS.get(name, Spellings()).same.split()]


def _could_be_cut_from(key: str, spelling: str) -> bool:
    return len(spelling) > SHAPEFILE_LETTERS and key == spelling[:SHAPEFILE_LETTERS]


def fields_meant(key: str, unit: str) -> list[str]:
    """The fields that a heading stands for: one, or several if a shapefile has cut off what tells them apart."""
    if key in FIELDS:
        return [key]
    # A bracket left open or a sign such as % belongs to a unit that cannot be read.
    if ((bare := letters(key)) in _NEED_A_UNIT and not unit) or re.search(r"[^\w.]", key):
        return []
    if whole := [name for name in FIELDS if bare in map(letters, _spelt(name))]:
        return whole
    # Another spelling counts only if some of its last word is left: 'effective_' need not be a porosity.
    return [name for name in FIELDS if _could_be_cut_from(key, name)] or [
        name
        for name in FIELDS
        if any(_could_be_cut_from(key, other) and "_" not in other[SHAPEFILE_LETTERS - 1 :] for other in _spelt(name))
    ]


def resembles(key: str, name: str) -> bool:
    """Whether a heading that is none of our fields may have been meant for this one."""
    if any(_could_be_cut_from(key, spelling) for spelling in _spelt(name)):
        return True
    key = re.sub(r"[\W_]+", "_", re.split(r"[(\[]", key)[0] or key).strip("_")
    if is_listed_near(key, name) or letters(key) in map(letters, _spelt(name)):
        return True
    if key in FIELDS or key in _ORDINARY_WORDS:
        return False
    if name == "name":
        return _is_slip(letters(key), name)
    stems = {key, _BEFORE.sub("", key)}
    after = _COPY if name in (*TEXT_FIELDS, "layer") else _AFTER
    stems |= {stem[:at] for stem in stems for at in range(1, len(stem)) if after.fullmatch(stem, at)}
    # With more around it, a single letter is seldom the symbol.
    if any(is_listed_near(stem, name) for stem in stems if len(stem) > 1 or stem == "q"):
        return True
    return any(
        bare == letters(spelling)
        or _is_slip(bare, letters(spelling))
        or (spelling == name and len(bare) >= 4 and "_" not in name and name.startswith(bare))
        for bare in map(letters, stems)
        for spelling in _spelt(name)
    )


def is_listed_near(key: str, name: str) -> bool:
    near = FIELDS.get(name, Spellings()).near.split()
    return any(letters(key) == letters(spelling) or _could_be_cut_from(key, spelling) for spelling in near)


def is_diameter_for_radius(key: str, name: str) -> bool:
    return name.endswith("radius") and bool(re.search(r"(?<!ra)di[aâ]|durchm|^dn", key))


def _is_slip(written: str, word: str) -> bool:
    """One slip of the keys, or two in a long word. In a short word most changes of a letter make another word."""
    if len(word) < 4 or written[:1] != word[0] or abs(len(written) - len(word)) > 2:
        return False
    if len(word) == 4:
        return written == word + "s" or (set(written) == set(word) and _slips(written, word) == 1)
    if len(word) < 7 and len(written) == len(word) and sorted(written) != sorted(word):
        return _slips(written, word) == 1 and re.sub("[aeiouy]", "a", written) == re.sub("[aeiouy]", "a", word)
    return _slips(written, word) <= (2 if len(word) > 9 else 1)


def _slips(first: str, second: str) -> int:
    """How many letters must be added, dropped, changed or swapped with their neighbour."""
    rows = [list(range(len(second) + 1))]
    for down, letter in enumerate(first, 1):
        row = [down]
        for across, other in enumerate(second, 1):
            fewest = min(rows[-1][across] + 1, row[-1] + 1, rows[-1][across - 1] + (letter != other))
            if down > 1 and across > 1 and (letter, other) == (second[across - 2], first[down - 2]):
                fewest = min(fewest, rows[-2][across - 2] + 1)
            row.append(fewest)
        rows.append(row)
    return rows[-1][-1]
