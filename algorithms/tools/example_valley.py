"""A made-up river valley: gravel over a clay lens over sandstone, between hills."""

from __future__ import annotations

import numpy as np

from ...core import Grid
from ...core.arrays import ArrayLike, FloatArray
from ..gis.input_layers import Contents

CRS = "EPSG:25832"
WEST, SOUTH, LENGTH, WIDTH, CELL = 540_000.0, 5_600_000.0, 6000.0, 4000.0, 50.0
GRID = Grid(int(WIDTH / CELL), int(LENGTH / CELL), CELL, CELL, WEST, SOUTH + WIDTH)

RUNS: dict[str, dict[str, object]] = {
    "flow": {
        "K_UNIT": "m/s", "RATE_UNIT": "L/s", "RECHARGE_UNIT": "mm/year",
        "TOP_RASTER": "land.tif", "BOTTOM_RASTER": "bottoms.tif", "K_RASTER": "k.tif", "RECHARGE": 180,
        "LAYERS": "valley.gpkg|layername=layers", "ZONES": "valley.gpkg|layername=zones",
        "DOMAIN": "valley.gpkg|layername=domain", "WELLS": "valley.gpkg|layername=wells",
        "STREAMS": "valley.gpkg|layername=streams", "LAKES": "valley.gpkg|layername=lakes", "SURFACE_LEAKANCE": 0.1,
        "OBSERVATIONS": "valley.gpkg|layername=observations", "GAUGES": "valley.gpkg|layername=gauges",
        "TIME_SERIES": "valley.gpkg|layername=time_series", "RECHARGE_SERIES": "rain",
    },
    "flow, through a year": {"DURATION": 365},
    "transport": {
        "SOURCES": "valley.gpkg|layername=spill", "TIME_SERIES": "valley.gpkg|layername=spill_series",
        "DURATION": 7300, "DISPERSIVITY": 20, "RETARDATION": 1.5, "THRESHOLD": 0.05,
        "OBSERVATIONS": "valley.gpkg|layername=observations",
    },
    "heat": {"SOURCES": "valley.gpkg|layername=cooling_plant", "DURATION": 3650, "DISPERSIVITY": 10},
    "flow of the coast": {
        "ORIENTATION": "section", "AQUIFER_TYPE": "confined", "TIME_UNIT": "years", "K_UNIT": "m/d",
        "RECHARGE_UNIT": "mm/year", "CELL_SIZE": 25, "CELL_HEIGHT": 2, "DOMAIN": "coast.gpkg|layername=zones",
        "ZONES": "coast.gpkg|layername=zones", "FIXED_HEADS": "coast.gpkg|layername=fixed_heads", "RECHARGE": 150,
        "GENERAL_HEADS": "coast.gpkg|layername=general_heads",
    },
    "saltwater": {"DISPERSIVITY": 2, "DISPERSIVITY_T": 0.1, "GHYBEN_HERZBERG": True},
    "flow of the coast, as the sea rises": {
        "DURATION": 100, "TIME_SERIES": "coast.gpkg|layername=time_series", "INTERPOLATION": "linear",
    },
    "saltwater as the sea rises": {"DISPERSIVITY": 2, "DISPERSIVITY_T": 0.1, "INITIAL_CONC_RASTER": "results/salt.tif"},
    "standpipe": {
        "READINGS": "readings.csv", "SITES": "valley.gpkg|layername=sites", "PIPE_DIAMETER": 0.1, "TUBE_DIAMETER": 0.01,
    },
    "grainsize": {"SAMPLES": "sieves.csv", "STANDPIPE": "results/standpipe.gpkg"},
    "riverbed": {"RIVERS": "valley.gpkg|layername=streams", "SITES": "results/standpipe.gpkg", "WATER_DEPTH": 0.14},
    "section": {"LINE": "valley.gpkg|layername=section_line"},
    "protectionzones": {"TRAVEL_TIMES": "50;365;3650", "WELL_NAMES": "Meadow 1;Meadow 2;Deep well"},
    "calibrate": {
        "OBSERVATIONS": "valley.gpkg|layername=measured_heads", "GAINS": "valley.gpkg|layername=gains",
        "ESTIMATE": "k,recharge", "BY": "layers", "HEAD_ERROR": 0.05, "PILOT_SPACING": 800,
    },
    "uncertainty": {"REALISATIONS": 30, "POROSITY_FACTOR": 1.4, "TRAVEL_TIMES": "50;365", "WELL_NAMES": "Meadow 1"},
    "scenario": {"WELLS": "valley.gpkg|layername=proposal", "DURATION": 365, "TIME_STEPS": 12},
    "budget": {"AREAS": "valley.gpkg|layername=parishes"},
    "depletion": {"NAMES": "Alder River", "DURATION": 90},
    "optimise": {"WELL_NAMES": "Meadow 1;Meadow 2", "MAX_PUMPING": 60, "LIMITS": "valley.gpkg|layername=limits"},
    "pathlines": {"STARTS": "valley.gpkg|layername=zones", "SPACING": 150},
    "wellflow": {
        "LAYERS": "valley.gpkg|layername=borehole_log", "K_UNIT": "m/s", "RATE_UNIT": "L/s", "RECHARGE_UNIT": "mm/year",
        "TOP": 109, "PUMPING": 4, "RECHARGE": 180, "MODEL_RADIUS": 700, "TRAVEL_TIMES": "50;365;3650",
    },
}  # fmt: skip  # english
"""What to enter, beyond the outputs. A name with a comma adds to the run before it."""

# The sites of a field campaign on the river: name, distance east, and the Kv in m/s that their readings are made from.
_SITES = [(f"S{n + 1}", 400 + 740 * n, kv) for n, kv in enumerate((3e-5, 1.8e-5, 6e-6, 1.1e-5, 2e-5, 4e-6, 2e-6, 7e-6))]

# Metres east and north, layer and head: those of the valley with other K and less recharge, with 5 cm of noise.
_MEASURED = [
    (640, 850, 3, 112.63), (1330, 840, 3, 112.49), (2280, 600, 3, 111.21), (3310, 890, 3, 108.52),
    (4190, 700, 3, 106.74), (5100, 810, 3, 105.11), (780, 1350, 1, 111.25), (1500, 1470, 3, 110.53),
    (2490, 1420, 1, 108.26), (3240, 1590, 1, 106.86), (4260, 1520, 1, 105.23), (5260, 1570, 1, 104.02),
    (420, 2420, 1, 111.24), (1310, 2590, 1, 109.99), (2460, 2450, 1, 108.39), (3430, 2690, 3, 107.08),
    (4240, 2670, 1, 105.85), (5070, 2640, 1, 104.79), (730, 3370, 3, 111.66), (1450, 3260, 3, 110.61),
    (2570, 3300, 3, 109.31), (3400, 3270, 3, 108.49), (4210, 3240, 3, 108.16), (5280, 3330, 3, 107.52),
    (3480, 2560, 1, 105.59), (3850, 2450, 1, 105.42), (2700, 1500, 1, 107.88), (4150, 1400, 3, 104.51),
]  # fmt: skip


def _axis(x: FloatArray | float) -> FloatArray:
    return 2000 + 250 * np.sin(x / 1100)


def _river(x: FloatArray | float) -> FloatArray:
    return _axis(x) + 170 * np.sin(x / 210) * np.cos(x / 900)


def _stage(x: FloatArray) -> FloatArray:
    return 112 - 0.0016 * x


def _waves(x: FloatArray, y: FloatArray, length: float, seed: int) -> FloatArray:
    """Smooth noise of unit variance."""
    draw = np.random.RandomState(seed)  # Its stream is the same in every numpy.
    numbers, phases = draw.normal(size=(40, 2)) / length, draw.uniform(0, 2 * np.pi, 40)
    waves = (np.cos(a * x + b * y + phase) for (a, b), phase in zip(numbers, phases))
    return sum(waves, np.zeros(x.shape)) / np.sqrt(20)


def rasters() -> dict[str, FloatArray]:
    x, y = np.meshgrid(GRID.x - WEST, GRID.y - SOUTH)
    aside = abs(y - _axis(x))
    hills = np.clip((aside - 650) / 1200, 0, 1)
    hills = hills**2 * (3 - 2 * hills)
    land = _stage(x) + 2 + 0.004 * abs(y - _river(x)) + hills * (55 + 14 * _waves(x, y, 450, 1))
    gravel = np.minimum(land - 4, _stage(x) - 20 * (1 - (aside / 1150) ** 2) + 1.2 * _waves(x, y, 400, 2))
    clay = gravel - np.clip(9 * (1 - (aside / 1050) ** 2) + 1.5 * _waves(x, y, 600, 3), 0, None)
    base = _stage(x) - 75 + 0.006 * aside + 3 * _waves(x, y, 900, 4)
    k = [
        6e-4 * np.exp(0.5 * _waves(x, 2 * y, 350, 5) - 3 * hills),
        2e-7 * np.exp(0.4 * _waves(x, y, 500, 6)),
        6e-6 * np.exp(0.4 * _waves(x, y, 600, 7)),
    ]
    return {"land": land[None], "bottoms": np.array([gravel, clay, base]), "k": np.array(k)}


def _wkt(kind: str, x: ArrayLike, y: ArrayLike) -> str:
    points = [f"{WEST + east:.1f} {SOUTH + north:.1f}" for east, north in zip(np.ravel(x), np.ravel(y))]
    return f"POLYGON (({', '.join(points + points[:1])}))" if kind == "POLYGON" else f"{kind} ({', '.join(points)})"


def vectors() -> Contents:
    x, turn = np.linspace(0, LENGTH, 241), np.linspace(0, 2 * np.pi, 120, endpoint=False)
    edge = x[::4]
    north, south = 3830 + 110 * np.sin(edge / 520), 190 + 120 * np.cos(edge / 610)
    first, last = _stage(x[[0, -1]])
    months = [f"2025-{month:02d}-01" for month in range(1, 13)]
    rain = (1.0, 1.8, 1.7, 1.2, 0.7, 0.3, 0.1, 0.1, 0.5, 1.1, 1.6, 1.9)
    demand = (25, 25, 25, 27, 32, 40, 45, 45, 35, 27, 25, 25)
    alder = (40, 62, 66, 52, 38, 27, 19, 16, 22, 33, 48, 58)
    shore = 210 + 25 * np.sin(3 * turn) + 15 * np.cos(2 * turn)
    return {
        "wells": [
            {"name": "Clean-up 1", "pumping": 3, "layer": 1, "wkt": _wkt("POINT", 2480, 1570)},
            {"name": "Clean-up 2", "pumping": 3, "layer": 1, "wkt": _wkt("POINT", 2830, 1680)},
            {"name": "Meadow 1", "pumping": 25, "layer": 1, "series": "meadow", "wkt": _wkt("POINT", 3310, 2420)},
            {"name": "Meadow 2", "pumping": 15, "layer": 1, "wkt": _wkt("POINT", 3690, 2370)},
            {"name": "Deep well", "pumping": 4, "screen_top": 70, "screen_bot": 45, "wkt": _wkt("POINT", 4380, 1290)},
        ],
        "proposal": [{"name": "Orchard", "pumping": 12, "layer": 1, "wkt": _wkt("POINT", 1150, 2650)}],
        "limits": [
            {"name": "Fen", "max_drawdown": 1.0, "layer": 1, "wkt": _wkt("POINT", 3050, 2600)},
            {"name": "Farm well", "max_drawdown": 1.0, "layer": 1, "wkt": _wkt("POINT", 3950, 2500)},
        ],
        "parishes": [
            {"name": "Upper Alder", "wkt": _wkt("POLYGON", [500, 2900, 2700, 700], [3400, 3500, 700, 800])},
            {"name": "Lower Alder", "wkt": _wkt("POLYGON", [2900, 5300, 5500, 2700], [3500, 3300, 900, 700])},
        ],
        "spill": [{"name": "Old tank", "mass_rate": 500, "series": "leak", "wkt": _wkt("POINT", 2020, 1470)}],
        "cooling_plant": [{"name": "Brewery", "power": 40_000, "wkt": _wkt("POINT", 1720, 1560)}],
        "spill_series": [{"time": "0", "leak": 500}, {"time": "1825", "leak": 0}],
        "sites": [{"site": site, "depth": 0.5, "wkt": _wkt("POINT", east, _river(east))} for site, east, _ in _SITES],
        "observations": [
            {"name": "P1", "wkt": _wkt("POINT", 3480, 2560)},
            {"name": "P2", "layer": 3, "wkt": _wkt("POINT", 4150, 1400)},
            {"name": "P3", "wkt": _wkt("POINT", 1700, 3200)},
        ],
        "measured_heads": [
            {"name": f"M{number}", "layer": layer, "head": head, "wkt": _wkt("POINT", east, north)}
            for number, (east, north, layer, head) in enumerate(_MEASURED, 1)
        ],
        "gains": [{"name": "Alder River", "gain": 4700, "error": 300}],
        "section_line": [{"name": "A", "wkt": _wkt("LINESTRING", [3080, 4380, 4750], [3750, 1290, 400])}],
        "gauges": [{"name": "Mill Bridge", "wkt": _wkt("POINT", 5625, _river(5625))}],
        "streams": [
            {
                "name": "Alder River",
                "bed_top": round(first - 0.14, 2),
                "bed_top_end": round(last - 0.14, 2),
                "inflow": 40_000,
                "series": "alder",
                "bed_k": 1e-5,
                "bed_thick": 0.6,
                "width": 12,
                "wkt": _wkt("LINESTRING", x, _river(x)),
            }
        ],
        "lakes": [
            {
                "name": "Gravel Pit",
                "bed_top": 100,
                "bed_k": 1e-6,
                "bed_thick": 1,
                "precipitation": 750,
                "evaporation": 650,
                "wkt": _wkt("POLYGON", 4520 + shore * np.cos(turn), 2330 + 0.6 * shore * np.sin(turn)),
            }
        ],
        "zones": [
            {
                "name": "Town",
                "recharge": 60,
                "wkt": _wkt("POLYGON", 1900 + 480 * np.cos(turn), 1450 + 280 * np.sin(turn)),
            }
        ],
        "domain": [{"name": "Catchment", "wkt": _wkt("POLYGON", [edge, edge[::-1]], [south, north[::-1]])}],
        "layers": [
            {"name": "gravel", "kv": 5e-5, "porosity": 0.22, "sy": 0.18},
            {"name": "clay", "kv": 2e-8, "porosity": 0.05, "sy": 0.03},
            {"name": "sandstone", "kv": 1e-6, "porosity": 0.1, "sy": 0.06},
        ],
        "borehole_log": [
            {"name": "gravel", "thickness": 16, "k": 5e-4, "kv": 5e-5, "porosity": 0.22, "head": 106, "screened": "no"},
            {"name": "clay", "thickness": 5, "k": 2e-7, "kv": 2e-8, "porosity": 0.05, "screened": "no"},
            {"name": "sandstone, cased", "thickness": 18, "k": 6e-6, "kv": 1e-6, "porosity": 0.1, "screened": "no"},
            {
                "name": "sandstone",
                "thickness": 25,
                "k": 6e-6,
                "kv": 1e-6,
                "porosity": 0.1,
                "head": 107,
                "screened": "yes",
            },
            {"name": "sandstone, below", "thickness": 12, "k": 6e-6, "kv": 1e-6, "porosity": 0.1, "screened": "no"},
        ],
        "time_series": [
            {"time": date, "rain": factor, "meadow": rate, "alder": 1000 * flow}
            for date, factor, rate, flow in zip(months, rain, demand, alder)
        ],
    }  # english


def coast() -> Contents:
    """A section 1.5 km long and 50 m deep, with a silt lens, a polder's ditches inland, and a sea that rises 0.8 m."""
    return {
        "zones": [
            {"name": "sand", "k": 20, "kv": 4, "porosity": 0.3, "wkt": "POLYGON ((0 0, 1500 0, 1500 -50, 0 -50, 0 0))"},
            {"name": "silt", "k": 0.2, "kv": 0.04, "wkt": "POLYGON ((800 -14, 1300 -14, 1300 -20, 800 -20, 800 -14))"},
        ],
        "fixed_heads": [
            {"name": "Sea", "head": 0, "conc": 35, "series": "sea", "wkt": "LINESTRING (1500 0, 1500 -50)"}
        ],
        "general_heads": [{"name": "Ditches", "head": 1.6, "cond": 1.0, "wkt": "LINESTRING (0 0, 300 0)"}],
        "time_series": [{"time": "0", "sea": 0}, {"time": "100", "sea": 0.8}],
    }


def field_sheets() -> dict[str, str]:
    """Falling-head readings and sieve curves at the sites, as CSV."""
    draw, readings, sieves = np.random.RandomState(8), ["site,time (s),head (cm)"], ["site,size (mm),passing (%)"]
    sizes, heads = np.array([0.02, 0.063, 0.125, 0.25, 0.5, 1, 2, 4, 8]), np.arange(100, 25, -10)
    for site, _, kv in _SITES:
        steps = np.diff(np.log(100 / heads), prepend=0) * 0.01 * 0.5 / kv * draw.normal(1, 0.04, len(heads))
        readings += [f"{site},{time:.1f},{head}" for time, head in zip(np.cumsum(steps), heads)]
        d10 = np.sqrt(6 * kv / 0.0085) * draw.lognormal(0, 0.15)
        sieves += [f"{site},{size:g},{100 / (1 + 9 * (d10 / size) ** 1.7):.1f}" for size in sizes]
    return {"readings.csv": "\n".join(readings) + "\n", "sieves.csv": "\n".join(sieves) + "\n"}
