"""Transport, heat, age and saltwater on refined and turned grids, through QGIS."""

import numpy as np
import pytest
from gis import NORTH, WEST, layer, run

TEMPORARY = "TEMPORARY_OUTPUT"
WAY = np.exp(1j * np.radians(35))


def wkt(kind, *places):
    """From places along and across a site that lies at 35°."""
    text = ", ".join(f"{place.real:.9f} {place.imag:.9f}" for place in WAY * np.array(places))
    return f"{kind} (({text}))" if kind == "POLYGON" else f"{kind} ({text})"


def on_site(point):
    return complex(point.x() - WEST, point.y() - NORTH) / WAY


def strip(**changes):
    """200 m by 60 m, with a pore velocity of 0.1 m/d along it, and cells of 2 m near its point (50, 30)."""
    parameters = {
        "DOMAIN": layer((wkt("POLYGON", 0, 200, 200 + 60j, 60j, 0), {})),
        "REFINE": layer((wkt("LINESTRING", 45 + 25j, 100 + 35j), {})),
        "INFLOWS": layer((wkt("LINESTRING", 0.1, 0.1 + 60j), {"inflow": 0.25})),
        "FIXED_HEADS": layer((wkt("LINESTRING", 199, 199 + 60j), {"head": 0})),
    }
    sizes = {"CELL_SIZE": 10, "REFINE_CELL_SIZE": 2, "GRID_ANGLE": 35, "TOP": 0, "BOTTOM": -10}
    aquifer = {"K": 10, "POROSITY": 0.25, "AQUIFER_TYPE": "confined", "MODEL": TEMPORARY}
    return run("flow", **{**parameters, **sizes, **aquifer, **changes})["MODEL"]


@pytest.fixture(scope="module")
def site():
    return strip()


@pytest.mark.parametrize("scheme", ["tvd", "moc"])
def test_a_spill_drifts_along_a_turned_grid_and_is_outlined_there(site, scheme, tmp_path):
    (tmp_path / "leak.csv").write_text("time,leak\n0,10\n10,0\n")
    outcome = run(
        "transport", MODEL=site, SCHEME=scheme, DURATION=305, DISPERSIVITY=2, DISPERSIVITY_T=0.5, THRESHOLD=0.02,
        SOURCES=layer((wkt("POINT", 50 + 30j), {"mass_rate": 1, "series": "leak"})), TIME_SERIES=tmp_path / "leak.csv",
        PLUME=TEMPORARY, REPORT=tmp_path / "r.html", **({"PARTICLES": TEMPORARY} if scheme == "moc" else {}),
    )  # fmt: skip
    (plume,) = outcome.layer("PLUME").getFeatures()
    centre, peak = plume.geometry().centroid().asPoint(), 100 / (2.5 * 4 * np.pi * 30)
    assert on_site(centre) == pytest.approx(80 + 30j, abs=1.5)
    assert plume["area"] == pytest.approx(plume.geometry().area(), rel=1e-3)
    assert plume["area"] == pytest.approx(4 * np.pi * 30 * np.log(peak / 0.02), rel=0.05)
    assert np.nanmax(outcome.raster("CONCENTRATION")) == pytest.approx(peak, rel=0.05)
    if scheme == "moc":
        richest = max(outcome.layer("PARTICLES").getFeatures(), key=lambda one: one["conc"]).geometry().asPoint()
        assert on_site(richest) == pytest.approx(80 + 30j, abs=4)


def test_age_and_heat_on_a_turned_grid(site):
    point = layer((wkt("POINT", 70 + 30j), {"name": "P"}))
    (row,) = run("age", MODEL=site, DISPERSIVITY=10, OBSERVATIONS=point, OBSERVED=TEMPORARY).rows("OBSERVED")
    assert row["age"] == pytest.approx((70 + 10) / 0.1, rel=0.02)
    source = layer((wkt("LINESTRING", 50, 50 + 60j), {"power": 1000}))
    outcome = run("heat", MODEL=site, DISPERSIVITY=1, SOURCES=source, OBSERVATIONS=point, BREAKTHROUGH=TEMPORARY)
    assert outcome.rows("BREAKTHROUGH")[0]["temperature"] == pytest.approx(10 + 86.4 / (15 * 4.18), rel=1e-4)


def test_the_toe_and_the_reports_arrows_follow_a_turned_coast(tmp_path, monkeypatch):
    from phreatic.algorithms.transport import saltwater_report

    drawn, draw = [], saltwater_report._section_part
    monkeypatch.setattr(saltwater_report, "_section_part", lambda *given: drawn.append(given) or draw(*given))
    (tmp_path / "layers.csv").write_text("thickness,k,sublayers\n10,20,5\n")
    sea = layer((wkt("LINESTRING", 199, 199 + 60j), {"head": 0, "conc": 35, "layer": 0}))
    model = strip(
        LAYERS=tmp_path / "layers.csv", BOTTOM=None, K=None, FIXED_HEADS=sea, CELL_SIZE=20, REFINE_CELL_SIZE=8,
        REFINE=layer((wkt("POINT", 170 + 30j), {})),
    )  # fmt: skip
    outcome = run("saltwater", MODEL=model, DURATION=300, DISPERSIVITY=1, TOE=TEMPORARY, REPORT=tmp_path / "r.html")
    (toe,) = outcome.layer("TOE").getFeatures()
    places = np.array([on_site(vertex) for vertex in toe.geometry().vertices()])
    # A sharp interface at rest would reach K Δ H² / 2q = 100 m inland.
    assert np.ptp(places.real) < 1 and 100 < places.real[0] < 190 and np.ptp(places.imag) > 40
    ((_, grid, _, along, _, _),) = drawn
    assert grid.east == pytest.approx(200) and along[:, grid.columns // 4] == pytest.approx(0.1, rel=0.01)


def test_a_wedge_in_a_section_that_is_refined_at_its_toe(tmp_path):
    def toe(**sizes):
        model = run(
            "flow", ORIENTATION="section", EXTENT="0,90,-10,0", K=10, AQUIFER_TYPE="confined", MODEL=TEMPORARY,
            FIXED_HEADS=layer(("LINESTRING (89 0, 89 -10)", {"head": 0, "conc": 35}), crs=""),
            INFLOWS=layer(("LINESTRING (0 0, 0 -10)", {"inflow": 0.02}), crs=""), CELL_SIZE=3, CELL_HEIGHT=1, **sizes,
        )["MODEL"]  # fmt: skip
        outputs = {"TOE": TEMPORARY, "INTERFACE": TEMPORARY, "ISOCHLORS": TEMPORARY, "REPORT": tmp_path / "r.html"}
        outcome = run("saltwater", MODEL=model, DISPERSIVITY=1, DURATION=1000, GHYBEN_HERZBERG=True, **outputs)
        (row,), interface = outcome.rows("TOE"), outcome.raster("INTERFACE")[0]
        assert len(interface) == 1 and 90 * np.isnan(interface).mean() == pytest.approx(row["x"], abs=3)
        return row["x"]

    assert toe(REFINE=layer(("POINT (55 -9)", {}), crs=""), REFINE_CELL_SIZE=0.5) == pytest.approx(toe(), abs=3)
