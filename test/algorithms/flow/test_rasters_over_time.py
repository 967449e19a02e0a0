"""Stacks of recharge and evapotranspiration in the forms that they come in."""

from datetime import datetime

import numpy as np
import pytest
from gis import NORTH, WEST, box_model, layer, refusal, run, write_raster
from scipy.io import netcdf_file

from phreatic.algorithms.gis.raster_times import _time
from phreatic.core import read_model
from phreatic.core.model.stacks import StackReader

RATES = np.arange(1.0, 5.0)[:, None, None] * np.linspace(0.5, 1.5, 10) * np.ones((5, 1))  # mm/d, January to April
RUN = {"RECHARGE_UNIT": "mm/d", "START_DATE": "2024-02-01", "DURATION": 90, "TIME_STEPS": 1}


def write_netcdf(path, times, unit, rates=RATES, bounds=None, rate_unit="mm/d", degrees=None, **about):
    axes = degrees or {"y": NORTH - 5 - 10 * np.arange(5), "x": WEST + 5 + 10 * np.arange(10)}
    with netcdf_file(str(path), "w") as file:
        for name, values in {"time": times, **axes}.items():
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.units = values, {"time": unit, "lat": "degrees_north", "lon": "degrees_east"}.get(name, "m")
            if name in "xy":
                axis.standard_name = f"projection_{name}_coordinate"
        if bounds is not None:
            file.createDimension("ends", 2)
            file.createVariable("time_bnds", "d", ("time", "ends"))[:] = bounds
            file.variables["time"].bounds = "time_bnds"
        rate = file.createVariable("rate", "d", ("time", *axes))
        rate[:], rate.units = rates, rate_unit
        for name, value in about.items():
            setattr(rate, name, value)
    return str(path)


def kept(outcome, name="recharge"):
    model = read_model(outcome["MODEL"]).model
    stack = model.recharge_stack if name == "recharge" else model.et_stack
    reader = StackReader(stack, getattr(model, name), model.grid)
    return stack.times.tolist(), np.array([reader.rates(at) for at in range(len(stack.times))]).reshape(-1, 5, 10) * 1e3


FORMS = {
    "dates": lambda at: {
        "RECHARGE_STACK": write_raster(at / "r.tif", RATES),
        "STACK_TIMES": "2024-01;2024-02;2024-03;2024-04;",
    },
    "monthly": lambda at: {"RECHARGE_STACK": write_raster(at / "r.tif", RATES), "STACK_TIMES": "2024-01; Monthly"},
    "German dates": lambda at: {
        "RECHARGE_STACK": write_raster(at / "r.tif", RATES),
        "STACK_TIMES": "31.12.2023; 1.2.2024; 1.3.2024; 1.4.2024",
    },
    "numbers": lambda at: {"RECHARGE_STACK": write_raster(at / "r.tif", RATES), "STACK_TIMES": "-31;0;29,0;60;90"},
    "named files": lambda at: {
        "RECHARGE_STACK": [write_raster(at / f"r_2024_0{n + 1}.tif", RATES[n]) for n in (2, 0, 3, 1)]
    },
    "hours": lambda at: {
        "RECHARGE_STACK": write_netcdf(at / "r.nc", [0, 744, 1440, 2184], "hours since 2024-1-1 0:0:0")
    },
    "two files": lambda at: {
        "RECHARGE_STACK": [
            write_netcdf(at / f"{n}.nc", [n, n + 1], "months since 2024-01-01", RATES[n : n + 2]) for n in (2, 0)
        ]
    },
    "monthly sums with bounds": lambda at: {
        "RECHARGE_STACK": write_netcdf(
            at / "r.nc",
            [15, 45, 75, 105],
            "days since 2024-01-01",
            RATES * np.array([31, 29, 31, 30])[:, None, None],
            [(0, 31), (31, 60), (60, 91), (91, 121)],
            "mm/month",
        )
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_stack(form, tmp_path):
    outcome = run("flow", **box_model(**RUN, **FORMS[form](tmp_path), START="mean", BUDGET="memory:"))
    times, rates = kept(outcome)
    assert times == [0, 29, 60] and rates == pytest.approx(RATES[1:], rel=1e-6)
    gains = [row["inflow"] for row in outcome.rows("BUDGET") if row["term"] == "recharge"]
    assert gains == pytest.approx(RATES[1:, :, 1:].sum(axis=(1, 2)) / 10, rel=1e-6)
    assert "no recharge" not in outcome.notes and all(
        "CRS" in text for text in outcome.feedback.warnings if "STACK" in text
    )


@pytest.mark.parametrize(
    ("unit", "times", "given", "about", "expected", "warning"),
    [
        ("mm/month", [0, 31], {}, {}, [1 / 31, 2 / 29], ""),
        ("mm/mon", [0, 31, 60], {}, {}, [1 / 31, 2 / 29], ""),
        ("kg m-2", [0, 31], {}, {}, [1 / 31, 2 / 29], "sum over its own period"),
        ("inches", [0, 20, 40], {"RECHARGE_UNIT": "mm/d"}, {}, [1.27, 2.54], "sum over its own period"),
        ("mm", [0, 31], {"RECHARGE_UNIT": "mm/d"}, {"cell_methods": "time: sum"}, [1 / 31, 2 / 29], "is taken as"),
        ("mm", [0, 31], {"RECHARGE_UNIT": "mm/d"}, {}, [1, 2], "set RECHARGE_UNIT to 'model'"),
        ("mm/d", [30, 59], {}, {}, [1, 2], "a month late"),
    ],
)
def test_sums_are_spread_over_their_own_days(unit, times, given, about, expected, warning, tmp_path):
    stack = write_netcdf(tmp_path / "r.nc", times, "days since 2024-01-01", RATES[: len(times)], None, unit, **about)
    outcome = run("flow", **box_model(RECHARGE_STACK=stack, DURATION=35, TIME_STEPS=1, **given))
    assert kept(outcome)[1] == pytest.approx(np.multiply.outer(expected, RATES[0]), rel=1e-6)
    assert warning in outcome.warnings
    mean = np.average(expected, weights=[times[1] - times[0], 35 - times[1] + times[0]]) * RATES[0] / 1e3
    assert read_model(outcome["MODEL"]).model.recharge == pytest.approx(mean, rel=1e-6)


@pytest.mark.parametrize(("longitude", "crs"), [(9, "EPSG:25832"), (267, "EPSG:32615")])
def test_longitudes_and_latitudes_need_no_crs(longitude, crs, tmp_path):
    degrees = {"lat": 53.05 + 0.1 * np.arange(5), "lon": longitude - 0.4 + 0.1 * np.arange(10)}
    rates = np.arange(100.0).reshape(2, 5, 10) / 100
    stack = write_netcdf(tmp_path / "r.nc", [0, 31], "days since 2024-01-01", rates, degrees=degrees)
    place = {"EXTENT": f"{WEST},{WEST + 100},{NORTH - 50},{NORTH} [{crs}]", "FIXED_HEADS": None, "SURFACE_LEAKANCE": 1}
    outcome = run("flow", **box_model(RECHARGE_STACK=stack, DURATION=35, TIME_STEPS=1, **place))
    assert kept(outcome)[1][:, 2, 5] == pytest.approx(rates[:, 2, 4]) and "WGS 84" in outcome.notes


def test_a_map_of_the_globe_has_no_edge_at_greenwich(tmp_path):
    rates = np.ones((2, 6, 1)) * np.linspace(1, 2, 360)
    degrees = {"lat": np.arange(50.0, 56), "lon": np.arange(360) + 0.5}
    stack = write_netcdf(tmp_path / "r.nc", [0, 31], "days since 2024-01-01", rates, degrees=degrees)
    place = {"EXTENT": "680000,730000,5850000,5875000 [EPSG:32630]", "CELL_SIZE": 5000, "FIXED_HEADS": None}
    outcome = run("flow", **box_model(RECHARGE_STACK=stack, DURATION=5, TIME_STEPS=1, SURFACE_LEAKANCE=1, **place))
    assert kept(outcome)[1][0, 2, [0, -1]] == pytest.approx([2, 1]) and "no value" not in outcome.warnings


def test_gaps_take_the_number_and_zones_win(tmp_path):
    rates = RATES.copy()
    rates[2, 1, 3] = -1
    town = layer(("POLYGON ((80 0, 100 0, 100 -50, 80 -50, 80 0))", {"name": "Town", "et_rate": 0.25, "et_surface": 7}))
    rates[1, 0, 2], marks = -1e-7, {"missing_value": -1.0, "_FillValue": np.float64(1e20)}
    stack = write_netcdf(tmp_path / "r.nc", [0, 31, 60, 91], "days since 2024-01-01", rates, **marks)
    given = {"ET_STACK": stack, "ET_RATE": 9, "ET_DEPTH": 3, "ET_SURFACE": 6, "ZONES": town}
    outcome = run("flow", **box_model(**{**RUN, "START_DATE": None}, **given))
    rates[1, 0, 2], rates[2, 1, 3], rates[:, :, 8:] = 0, 9, 0.25
    assert kept(outcome, "et_rate")[1] == pytest.approx(rates[:3], rel=1e-6)
    assert (
        f"band 3, x {WEST + 35:.0f}, y {NORTH - 15:.0f}" in outcome.warnings
        and "first date, 2024-01-01" in outcome.notes
    )
    assert read_model(outcome["MODEL"]).model.et_surface[0].tolist() == [6] * 8 + [7] * 2


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"STACK_TIMES": None}, "4 band(s), and does not say when"),
        ({"STACK_TIMES": "daily"}, "covers 2024-02-01 to 2024-02-05"),
        ({"STACK_TIMES": "monthly", "DURATION": 200}, "covers 2024-02-01 to 2024-06-01"),
        ({"STACK_TIMES": "2023-10-31;monthly"}, "covers 2023-10-31 to 2024-02-29"),
        ({"STACK_TIMES": "yearly from 2019"}, "covers 2019-01-01 to 2023-01-01"),
        ({"STACK_TIMES": "monthly", "START_DATE": None}, "needs one date to count from"),
        ({"STACK_TIMES": "0;10"}, "2 time(s), but RECHARGE_STACK ('r.tif') has 4"),
        ({"STACK_TIMES": "5;30;60;90"}, "covers 2024-02-06 to 2024-06-01, but the run is from 2024-02-01"),
        ({"STACK_TIMES": "0;10;20;30"}, "to 2024-03-12, but the run is from 2024-02-01 to 2024-05-01"),
        ({"STACK_TIMES": "0;50;50;80"}, "band 3 both start at 2024-03-22"),
        ({"STACK_TIMES": "2024-01-01;soon;2024-03-01;2024-04-01"}, "'soon'"),
        (
            {"EXTENT": f"{WEST + 900},{WEST + 950},{NORTH - 50},{NORTH} [EPSG:25832]", "FIXED_HEADS": None},
            "band 1 has no value",
        ),
    ],
)
def test_refusals(given, words, tmp_path):
    stack = {"RECHARGE_STACK": write_raster(tmp_path / "r.tif", RATES), "STACK_TIMES": "0;29;60;90"}
    assert words in refusal("flow", **{**box_model(**RUN, **stack), **given})


@pytest.mark.parametrize(
    ("value", "unit", "calendar", "expected"),
    [
        (17067072, "hours since 1-1-1 00:00:0.0", "standard", datetime(1948, 1, 1)),  # NCEP's reanalysis begins so.
        (4 * 365 + 59, "days since 2020-01-01", "noleap", datetime(2024, 3, 1)),
        (75, "days since 2023-12-01", "360_day", datetime(2024, 2, 15, 12)),
        (2, "years since 2022-01-01T00:00:00Z", "gregorian", datetime(2024, 1, 1)),
        (864e5, "milliseconds since 2024-01-01", "standard", datetime(2024, 1, 2)),
        (36, "hours", "standard", 1.5),
    ],
)
def test_calendars(value, unit, calendar, expected):
    assert _time(value, unit, calendar) == expected


def test_the_grid_check_needs_no_model_file_and_leaves_nothing_behind(tmp_path):
    stack = {"RECHARGE_STACK": write_raster(tmp_path / "r.tif", 50 * RATES), "STACK_TIMES": "0;29;60;90"}
    outputs = {"MODEL": None, "HEAD": tmp_path / "out" / "h.tif", "REPORT": tmp_path / "out" / "r.html"}
    outcome = run("flow", **{**box_model(**RUN, **stack, GRID_CHECK=True), **outputs})
    assert outcome["GRID_HEAD_CHANGE"] > 0.1 and outcome["GRID_FLOW_CHANGE"] == pytest.approx(
        100 * 0.25 / 9.75, rel=0.01
    )
    assert (
        "The heads depend on the cells" in outcome.warnings and "Use a smaller CELL_SIZE, or REFINE" in outcome.warnings
    )
    assert "Check of the grid" in outputs["REPORT"].read_text()
    assert sorted(file.name for file in (tmp_path / "out").iterdir()) == ["h.qml", "h.tif", "h.tif.aux.xml", "r.html"]
