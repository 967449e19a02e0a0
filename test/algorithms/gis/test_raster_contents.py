"""What a raster says of itself: its unit, its time steps, its colours."""

import numpy as np
import pytest
from gis import CRS, box_model, layer, refusal, run, write_raster
from osgeo import gdal

from phreatic.core import read_model

FOOT = 0.3048


def flat(path, value, unit="", bands=1, **more):
    name = write_raster(path, np.full((bands, 5, 10), value), **more)
    if unit:
        dataset = gdal.Open(name, gdal.GA_Update)
        dataset.GetRasterBand(1).SetUnitType(unit)
    return name


def netcdf(tmp_path, dimension, values, **about):
    """A K of 1, 2, 3 and so on in m/s along the dimension."""
    bands = np.arange(1.0, len(values) + 1)[:, None, None] * np.ones((5, 10))
    source = gdal.Translate("", write_raster(tmp_path / "source.tif", bands), format="MEM")
    source.SetMetadata({
        "NETCDF_DIM_EXTRA": f"{{{dimension}}}", f"NETCDF_DIM_{dimension}_DEF": f"{{{len(values)},6}}",
        f"NETCDF_DIM_{dimension}_VALUES": f"{{{','.join(map(str, values))}}}",
        **{f"{dimension}#{key}": value for key, value in about.items()},
    })  # fmt: skip
    for number in range(len(values)):
        source.GetRasterBand(number + 1).SetMetadata({"NETCDF_VARNAME": "k", "units": "m s-1"})
    gdal.GetDriverByName("netCDF").CreateCopy(str(tmp_path / "k.nc"), source)
    return tmp_path / "k.nc"


def model_of(**more):
    outcome = run("flow", **box_model(**more))
    return read_model(outcome["MODEL"]).model, outcome


def test_each_raster_is_read_in_the_unit_that_it_states(tmp_path):
    stated = {
        "top": (10.0, "US survey foot", 10 * FOOT), "bottom": (-900.0, "centimeters", -9), "k": (1e-4, "m s-1", 8.64),
        "kv": (1.0, "ft/day", FOOT), "recharge": (1e-5, "kg m-2 s-1", 8.64e-4), "et_rate": (365.25, "mm/yr", 1e-3),
        "porosity": (30.0, "percent", 0.3), "anisotropy_angle": (np.pi / 6, "radians", 30), "sy": (0.1, "1", 0.1),
        "initial_head": (10.0, "feet above sea level", 10 * FOOT), "ss": (1e-4, "1/ft", 1e-4 / FOOT),
    }  # fmt: skip
    rasters = {
        f"{name.upper()}_RASTER": flat(tmp_path / f"{name}.tif", value, unit)
        for name, (value, unit, _) in stated.items()
    }
    model, outcome = model_of(**rasters, CELL_SIZE=25, ET_DEPTH=1)
    found = {name: np.max(getattr(model, name)) for name in stated}
    assert found == pytest.approx({name: expected for name, (_, _, expected) in stated.items()}, rel=1e-5)
    assert "LENGTH_UNIT" in outcome.warnings and "K_RASTER ('k.tif') is read in m s-1" in outcome.notes


def test_a_vertical_crs_gives_the_unit_of_levels_alone_and_is_not_passed_on(tmp_path):
    top, k = (flat(tmp_path / name, 10.0, crs=f"{CRS}+6360") for name in ("top.tif", "k.tif"))
    model, outcome = model_of(TOP_RASTER=top, K_RASTER=k, EXTENT=None)
    assert (model.top.max(), model.k.max()) == pytest.approx((10 * 1200 / 3937, 10))
    assert "K_RASTER" not in outcome.warnings and "reprojected" not in outcome.notes
    assert model_of(INITIAL_HEAD_RASTER=outcome["HEAD"])[0].initial_head.max() == pytest.approx(5)
    model, outcome = model_of(TOP_RASTER=top, LENGTH_UNIT="ft")
    assert model.top.max() == 10 * FOOT and "TOP_RASTER" not in outcome.warnings


def test_depths_below_a_datum_become_elevations(tmp_path):
    assert model_of(BOTTOM_RASTER=flat(tmp_path / "b.tif", 30.0, crs=f"{CRS}+5715"))[0].bottom.max() == -30


def test_a_unit_that_cannot_be_converted_is_named(tmp_path):
    assert "'m2/d', which does not fit" in refusal("flow", **box_model(K_RASTER=flat(tmp_path / "t.tif", 9.0, "m2/d")))
    model, outcome = model_of(RECHARGE_RASTER=flat(tmp_path / "r.tif", 365.25, "mm"), RECHARGE_UNIT="mm/year")
    assert model.recharge.max() == pytest.approx(1e-3) and "'mm', which cannot be converted" in outcome.warnings


def test_transport_and_a_rivers_levels_heed_a_rasters_unit(tmp_path):
    common = {"MODEL": run("flow", **box_model(RECHARGE=0.01))["MODEL"], "DURATION": 20, "RECHARGE_CONC": 1, "KD": 0.5}
    plain = run("transport", **common, BULK_DENSITY=2, HALF_LIFE=7)
    stated = run(
        "transport",
        **common,
        BULK_DENSITY_RASTER=flat(tmp_path / "d.tif", 2000.0, "kg m-3"),
        HALF_LIFE_RASTER=flat(tmp_path / "h.tif", 168.0, "hours"),
    )
    assert stated.raster("CONCENTRATION") == pytest.approx(plain.raster("CONCENTRATION"))
    bed = run(
        "riverbed",
        RIVERS=layer(("LINESTRING (10 -25, 90 -25)", {"width": 1, "bed_thick": 1})),
        SITES=layer(("POINT (20 -25)", {"kv": 1e-5})),
        ELEVATION=flat(tmp_path / "e.tif", 100.0, "ft"),
        WATER_DEPTH=1,
        STAGE_BELOW=0,
    )
    assert bed.rows("OUTPUT")[0]["stage"] == pytest.approx(100 * FOOT)


@pytest.mark.parametrize(("dimension", "about"), [("time", {}), ("record", {"units": "days since 2020-01-01"})])
def test_time_steps_are_not_layers(dimension, about, tmp_path):
    path = netcdf(tmp_path, dimension, [0, 31, 60], **about)
    gdal.Translate(str(tmp_path / "all.tif"), str(path))
    for steps in (path, tmp_path / "all.tif"):
        assert "3 time steps" in refusal("flow", **box_model(K_RASTER=steps))
    gdal.Translate(str(tmp_path / "one.tif"), str(path), bandList=[2])
    assert model_of(K_RASTER=tmp_path / "one.tif")[0].k.max() == 2 * 86400


@pytest.mark.parametrize(("positive", "expected"), [("down", [1, 2]), ("up", [2, 1])])
def test_a_netcdfs_levels_are_layers_from_the_top_down(positive, expected, tmp_path):
    (tmp_path / "l.csv").write_text("thickness\n5\n5\n")
    model, _ = model_of(K_RASTER=netcdf(tmp_path, "z", [2, 7], positive=positive), LAYERS=tmp_path / "l.csv")
    assert (model.k[:, 0, 0] / 86400).tolist() == expected


def test_several_variables_are_named_and_one_can_be_chosen(tmp_path):
    gdal.Translate(str(tmp_path / "two.nc"), flat(tmp_path / "two.tif", 3.0, bands=2))
    error = refusal("flow", **box_model(K_RASTER=tmp_path / "two.nc"))
    assert "'Band1', 'Band2'" in error
    assert model_of(K_RASTER=error.split("give it as ")[1].rstrip("."))[0].k.max() == 3


def test_colours_are_not_values(tmp_path):
    picture = flat(tmp_path / "map.tif", np.uint8(9), bands=3)
    gdal.Translate(str(tmp_path / "rgb.tif"), picture, options="-colorinterp red,green,blue")
    assert "colours (RGB), not layers" in refusal("flow", **box_model(K_RASTER=tmp_path / "rgb.tif"))
    classes, palette = gdal.Open(flat(tmp_path / "classes.tif", np.uint8(1)), gdal.GA_Update), gdal.ColorTable()
    palette.SetColorEntry(1, (200, 180, 90, 255))
    classes.GetRasterBand(1).SetColorTable(palette)
    classes = None
    for name in ("K_RASTER", "TOP_RASTER"):
        assert "paletted" in refusal("flow", **box_model(**{name: tmp_path / "classes.tif"}))
    gdal.Translate(str(tmp_path / "values.tif"), str(tmp_path / "classes.tif"), outputType=gdal.GDT_Float32)
    assert model_of(K_RASTER=tmp_path / "values.tif")[0].k.max() == 1


def test_a_raster_of_depths_is_no_level(tmp_path):
    depths = flat(tmp_path / "a.tif", 2.0, "m below ground")
    assert "is a depth below" in refusal("flow", **box_model(TOP_RASTER=depths))


@pytest.mark.parametrize(("others", "warned"), [(-10.0, True), (-990.0, False)])
def test_a_pixel_that_may_mark_no_value(tmp_path, others, warned):
    bottom = np.full((5, 10), others)
    bottom[2, 5] = -999
    model, outcome = model_of(BOTTOM_RASTER=write_raster(tmp_path / "a.tif", bottom))
    assert model.bottom[0, 2, 5] == -999
    assert ("holds -999, which is used so" in outcome.warnings) == warned
