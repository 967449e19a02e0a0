"""Files are replaced all or none, whatever goes wrong. These tests need no QGIS, and also run under Wine."""

import os
import sqlite3
import stat
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from checkout import ROOT

from phreatic.algorithms.files import disk, geopackage, names, style_files
from phreatic.algorithms.files.staging import Staging, recover

windows = pytest.mark.skipif(sys.platform != "win32", reason="Only Windows protects an open file")
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no modes or links")

EARLIER = {"a/head.tif": "old", "a/head.tif.ovr": "old", "b/model.phreatic": "old"}
NEW = {"a/head.tif": "newer", "a/budget.csv": "newer", "b/model.phreatic": "newer"}


def files(folder):
    found = [path for path in folder.rglob("*") if path.is_file() and path.suffix != ".gpkg"]
    return {path.relative_to(folder).as_posix(): path.read_text() for path in found}


def package(path, table, value):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "CREATE TABLE IF NOT EXISTS gpkg_contents (table_name, description, last_change);"
            f"INSERT INTO gpkg_contents VALUES ('{table}', '', '{value}');"
            f"CREATE TABLE {table} (x); INSERT INTO {table} VALUES ('{value}');"
        )


def tables(folder):
    with closing(sqlite3.connect(path := folder / "b/site.gpkg")) as database:
        return {name: database.execute(f"SELECT x FROM {name}").fetchone()[0] for name in geopackage.contents(path)}


@pytest.fixture
def site(tmp_path):
    for name, text in EARLIER.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    package(tmp_path / "b/site.gpkg", "wells", "old")
    package(tmp_path / "b/site.gpkg", "zones", "old")
    return tmp_path


def is_earlier(site):
    return files(site) == EARLIER and tables(site) == {"wells": "old", "zones": "old"}


def is_new(site):
    return files(site) == NEW and tables(site) == {"wells": "old", "zones": "newer", "paths": "newer"}


def rerun(site, last=()):
    with Staging() as staging:
        for name, text in NEW.items():
            (staged := staging.folder_for((site / name).parent) / Path(name).name).write_text(text)
            staging.put(staged, site / name)
        staging.remove(site / "a/head.tif.ovr")
        for table in ("zones", "paths"):
            package(staged := staging.folder_for(site / "b") / "site.gpkg", table, "newer")
            staging.put_table(staged, site / "b/site.gpkg", table)
        staging.commit(last)


def in_child(code, *arguments):
    start = (
        f"import sys; sys.path[:0] = {[str(ROOT / 'scripts'), str(Path(__file__).parent)]!r}\n"
        "import checkout; checkout.import_checkout()\nfrom test_staging import *\n"
    )
    return subprocess.Popen(
        [sys.executable, "-c", start + code, *map(str, arguments)], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )


def die_at(site, moment):
    """Ends the process, with no clearing up, before the given one of the commit's moves and removals."""
    calls = iter(range(1000))

    def fatal(function):
        return lambda *arguments, **more: os._exit(9) if next(calls) == moment else function(*arguments, **more)

    os.replace, Path.unlink = fatal(os.replace), fatal(Path.unlink)
    rerun(site)


def test_all_is_replaced_and_no_staging_is_left(site):
    rerun(site)
    assert is_new(site)
    assert not list(site.rglob(".phreatic-*"))


def test_a_failure_at_the_very_end_undoes_files_and_tables(site):
    with pytest.raises(ZeroDivisionError):
        rerun(site, [lambda: 1 / 0])
    assert is_earlier(site)
    assert not list(site.rglob(".phreatic-*"))


def test_a_geopackage_that_another_program_is_writing_undoes_the_files(site, monkeypatch):
    monkeypatch.setattr(geopackage, "_PATIENCE", 0.01)
    with closing(sqlite3.connect(site / "b/site.gpkg")) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(OSError, match="locked"):
            geopackage.probe(site / "b/site.gpkg")
        with pytest.raises(OSError, match="locked"):
            rerun(site)
    assert is_earlier(site)


def test_a_geopackage_that_is_open_for_reading_takes_new_tables(site):
    with closing(sqlite3.connect(site / "b/site.gpkg")) as other:
        assert other.execute("SELECT x FROM zones").fetchall() == [("old",)]
        rerun(site)
        assert other.execute("SELECT x FROM zones").fetchall() == [("newer",)]


@windows
def test_an_open_file_is_found_by_the_probe_and_undoes_a_commit(site):
    with (site / "b/model.phreatic").open():
        with pytest.raises(PermissionError):
            disk.probe(site / "b/model.phreatic")
        with pytest.raises(PermissionError, match=r"model\.phreatic"):
            rerun(site)
    assert is_earlier(site)
    disk.probe(site / "b/model.phreatic")
    rerun(site)
    assert is_new(site)


def test_a_mesh_that_qgis_never_closes_is_replaced_all_the_same(tmp_path):
    def write(text, *last):
        with Staging() as staging:
            (staged := staging.folder_for(tmp_path) / mesh.name).write_text(text)
            staging.put(staged, mesh)
            staging.commit(last)

    (mesh := tmp_path / "series.nc").write_text("the earlier")
    with mesh.open():
        disk.probe(mesh)
        with pytest.raises(ZeroDivisionError):
            write("failed", lambda: 1 / 0)
        assert files(tmp_path) == {"series.nc": "the earlier"}
        write("new")
    assert files(tmp_path) == {"series.nc": "new"}


@pytest.mark.parametrize("moment", range(11))
def test_after_a_kill_the_next_run_finds_all_old_or_all_new(site, moment):
    with in_child("die_at(Path(sys.argv[1]), int(sys.argv[2]))", site, moment) as child:
        assert child.wait() == 9
    was_complete = not list(site.glob("a/.phreatic-*/journal")) and tables(site)["zones"] == "newer"
    for folder in ("ab", "ba")[moment % 2]:
        recover(site / folder)
    assert is_new(site) if was_complete else is_earlier(site)
    assert not list(site.rglob(".phreatic-*"))


def test_what_the_user_saved_after_a_kill_is_kept_and_so_is_the_earlier_result(site):
    with in_child("rerun(Path(sys.argv[1]), [lambda: os._exit(9)])", site) as child:
        child.wait()
    (site / "a/head.tif").write_text("the user's")
    moved = site.rename(site.with_name(site.name + "-moved"))
    assert recover(moved / "a")
    assert (moved / "a/head.tif").read_text() == "the user's"
    assert [path.read_text() for path in moved.glob("a/head-earlier-*.tif")] == ["old"]


def test_a_live_runs_staging_is_left_alone(tmp_path):
    code = "s = Staging(); s.folder_for(Path(sys.argv[1])); print(flush=True); sys.stdin.read()"
    with in_child(code, tmp_path) as child, Staging() as own:
        child.stdout.readline()
        own.folder_for(tmp_path)
        recover(tmp_path)
        assert len(list(tmp_path.iterdir())) == 2
        child.kill()
    recover(tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_failed_run_leaves_no_new_folder(tmp_path):
    with Staging() as staging:
        staging.folder_for(tmp_path / "new" / "deeper")
    assert not list(tmp_path.iterdir())


@posix
def test_new_files_take_their_folders_permissions_and_replaced_ones_keep_theirs(site):
    (site / "a").chmod(0o2775)
    (site / "a/head.tif").chmod(0o640)
    usual = os.umask(0o002)
    try:
        with Staging() as staging:
            assert stat.S_IMODE(staging.folder_for(site / "a").parent.stat().st_mode) & 0o777 == 0o775
        rerun(site)
    finally:
        os.umask(usual)
    assert [stat.S_IMODE((site / "a" / name).stat().st_mode) for name in ("head.tif", "budget.csv")] == [0o640, 0o664]


@pytest.mark.parametrize(
    "name",
    ['NETCDF:"{}":k', "NETCDF:{}:k", "GPKG:{}:k", 'HDF5:"{}"://k', "GTIFF_DIR:2:{}", "/vsizip/{}/in/k.tif",
     "/vsizip/{{{}}}/k.tif", "/vsigzip/{}", "vrt://{}?bands=1", 'NETCDF:"/vsizip/{}/k.nc":k'],
)  # fmt: skip
def test_the_file_behind_a_gdal_name_is_found(name, tmp_path):
    (file := tmp_path / "my data").write_text("")
    assert {source.file.resolve() for source in names.sources_behind(name.format(file))} == {file.resolve()}


def test_vrts_are_followed_through_each_other_and_round_in_circles(tmp_path):
    (tmp_path / "k&.tif").write_text("")
    for name, inner in (("a.vrt", "b.vrt"), ("b.vrt", "a.vrt</SourceFilename><SourceFilename>k&amp;.tif")):
        (tmp_path / name).write_text(f'<VRTDataset><SourceFilename relativeToVRT="1">{inner}</SourceFilename>')
    assert {one.file.name for one in names.sources_behind(str(tmp_path / "a.vrt"))} == {"a.vrt", "b.vrt", "k&.tif"}


def test_a_style_is_ours_until_it_is_edited(tmp_path):
    file = tmp_path / "head.qml"
    assert not style_files.is_users(file)
    file.write_bytes(b"<qgis>\n<red/>\n</qgis>\n")
    assert style_files.is_users(file)
    style_files.sign(file)
    file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert not style_files.is_users(file)
    file.write_bytes(file.read_bytes().replace(b"red", b"blue"))
    assert style_files.is_users(file)
