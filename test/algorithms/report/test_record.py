"""A report says what its run was given, and what its model was built from."""

import hashlib
import re
from pathlib import Path

import numpy as np
import pytest
from gis import box_model, layer, run, write_raster
from qgis.core import QgsVectorFileWriter

from phreatic.algorithms.outputs import checksums
from phreatic.algorithms.outputs.record import without_secrets


def sha256(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def page_of(outcome):
    return Path(outcome["REPORT"]).read_text(encoding="utf-8")


def test_each_input_has_its_checksum_and_a_model_hands_them_on(tmp_path, monkeypatch):
    files = {"WELLS": tmp_path / "wells.shp", "DRAINS": tmp_path / "drains.gpkg"}
    for path, fields in zip(files.values(), ({"pumping": 1}, {"elevation": 4, "cond": 1})):
        made, options = layer(("POINT (75 -25)", fields)), QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
        QgsVectorFileWriter.writeAsVectorFormatV3(made, str(path), made.transformContext(), options)
    k = write_raster(tmp_path / "k.tif", np.full((5, 10), 2.0))
    flow = run("flow", **box_model(K=None, K_RASTER=k, **files), REPORT="TEMPORARY_OUTPUT")
    sums = [
        sha256(file) for file in (k, *files.values(), *(tmp_path / f"wells.{end}" for end in ("dbf", "shx", "prj")))
    ]
    assert all(one in page_of(flow) for one in sums) and re.search(r"Phreatic [\d.]+, QGIS \d", page_of(flow))
    in_memory = re.search(r"1 feature, as used <code>(\w{64})", page_of(flow))[1]

    line = layer(("LINESTRING (5 -25, 95 -25)", {}))
    own, earlier = page_of(run("section", MODEL=flow["MODEL"], LINE=line, REPORT="TEMPORARY_OUTPUT")).split(
        "built from"
    )
    assert sha256(flow["MODEL"]) in own and in_memory not in own
    assert all(one in earlier for one in (*sums, in_memory))

    monkeypatch.setattr(checksums, "MOST_BYTES", 10_000)
    page = page_of(run("flow", **box_model(**files), REPORT="TEMPORARY_OUTPUT"))
    assert sha256(files["WELLS"]) in page and sha256(files["DRAINS"]) not in page and "No checksum" in page
    assert in_memory in page


@pytest.mark.parametrize(
    "source",
    [
        r"dbname='site' user='me' password='a \' hush' table=wells",
        "PG:dbname=site PASSWORD=hush",
        "MSSQL:server=site;PWD={a;hush};uid=me",
        "/vsicurl/https://me:hush@site/k.tif",
        "https://site/k.tif?sig=hush",
        "site.gpkg|option:PASSWORD=hush",
        "site OCI:me/hush@base",
    ],
)
def test_no_password_is_shown(source):
    assert "hush" not in without_secrets(source) and "site" in without_secrets(source)
