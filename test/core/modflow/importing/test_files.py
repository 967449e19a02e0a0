"""A model's files as they come: from other systems, damaged, or for other programs."""

import contextlib
import os
import re
import shutil
import sys
import warnings

import flopy
import numpy as np
import pytest

from phreatic.core import InputError, PhreaticError
from phreatic.core.modflow.importing.read import import_modflow

K = np.arange(1.0, 13.0).reshape(3, 4)
WELLS = {0: [[0, 1, 1, -5.0], [0, 1, 2, -6.0]], 1: [[0, 2, 2, -7.0], [0, 0, 2, -8.0]]}
NAME_FILES = {"six": "mfsim.nam", "old": "m.nam"}


def write_six(folder):
    mf6 = flopy.mf6
    simulation = mf6.MFSimulation(sim_ws=folder, verbosity_level=0)
    mf6.ModflowTdis(simulation, nper=2, perioddata=[(1, 1, 1)] * 2, time_units="days", filename="m.tdis")
    mf6.ModflowIms(simulation, filename="m.ims")
    model = mf6.ModflowGwf(simulation, modelname="m")
    top = {"filename": "top.bin", "data": 10 + K, "binary": True}
    mf6.ModflowGwfdis(model, nrow=3, ncol=4, delr=10, delc=10, top=top, botm=0, length_units="meters")
    mf6.ModflowGwfic(model, strt=K)
    (folder / "arrays").mkdir()
    mf6.ModflowGwfnpf(model, k={"filename": "arrays/k.txt", "data": K})
    fixed = {0: {"filename": "chd.bin", "data": [((0, 0, 0), 5.0), ((0, 1, 0), 5.0)], "binary": True}}
    mf6.ModflowGwfchd(model, stress_period_data=fixed)
    wells = {period: [(tuple(row[:3]), row[3]) for row in rows] for period, rows in WELLS.items()}
    mf6.ModflowGwfwel(model, stress_period_data={0: wells[0], 1: {"filename": "wel.txt", "data": wells[1]}})
    mf6.ModflowGwfoc(model, head_filerecord="m.hds")
    simulation.write_simulation()


def write_old(folder):
    mf = flopy.modflow
    model = mf.Modflow("m", model_ws=folder, exe_name=None)
    mf.ModflowDis(model, 1, 3, 4, 2, delr=10, delc=10, top=10 + K, botm=0)
    mf.ModflowBas(model, strt=K)
    mf.ModflowLpf(model, hk=1.0, vka=K)
    mf.ModflowChd(model, stress_period_data={0: [[0, 0, 0, 5.0, 5.0], [0, 1, 0, 5.0, 5.0]]})
    mf.ModflowWel(model, stress_period_data=WELLS)
    mf.ModflowPcg(model)
    mf.ModflowOc(model)
    model.write_input()
    (folder / "arrays").mkdir()
    np.savetxt(folder / "arrays" / "k.txt", K, "%5.1f")
    edit(folder / "m.lpf", r"CONSTANT.*hk.*", "OPEN/CLOSE arrays/k.txt 1.0 (FREE) 0")
    header = flopy.utils.BinaryHeader.create(bintype="head", precision="single", nrow=3, ncol=4)
    (folder / "top.bin").write_bytes(header.tobytes() + (10 + K).astype("f4").tobytes())
    edit(folder / "m.dis", r"INTERNAL.*top.*\n(.*\n){3}", "EXTERNAL 60 1.0 (BINARY) 0\n")
    edit(folder / "m.nam", r"\Z", "DATA(BINARY) 60 top.bin\n")


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, lambda _: replacement, path.read_text(), count=1, flags=re.IGNORECASE)
    assert count, (pattern, text)
    path.write_text(text)


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        write_six(folder / "six")
        write_old(folder / "old")
    return folder


@pytest.fixture
def six(originals, tmp_path):
    return shutil.copytree(originals / "six", tmp_path / "six") / "mfsim.nam"


@pytest.fixture
def old(originals, tmp_path):
    return shutil.copytree(originals / "old", tmp_path / "old") / "m.nam"


@pytest.fixture(params=NAME_FILES)
def name_file(request):
    return request.getfixturevalue(request.param)


def refusal(name_file, **options):
    with pytest.raises(InputError) as raised:
        import_modflow(name_file, **options)
    return str(raised.value)


def check_whole(name_file, **options):
    imported = import_modflow(name_file, **options)
    assert np.broadcast_to(imported.model.k, (1, 3, 4))[0] == pytest.approx(K)
    assert np.asarray(imported.model.top) == pytest.approx(10 + K)
    (wells,) = (one for one in imported.model.boundaries if one.kind == "wells")
    assert {tuple(cell) for cell in wells.cells.tolist()} == {(0, 1, 1), (0, 1, 2), (0, 2, 2), (0, 0, 2)}
    return imported


def fates(imported):
    return {(one.package, one.fate) for one in imported.findings}


def texts_in(folder):
    return [path for path in folder.rglob("*.*") if path.suffix != ".bin"]


def naming_k(name_file):
    return name_file.with_name("m.npf" if name_file.name == "mfsim.nam" else "m.lpf")


def test_every_entry_gets_a_fate_and_nothing_is_printed(name_file, capfd, recwarn):
    named = {package for package, _ in fates(check_whole(name_file))}
    own = {"IMS", "NPF", "IC"} if name_file.name == "mfsim.nam" else {"LIST", "PCG", "LPF", "DATA"}
    assert named >= {"DIS", "CHD", "WEL", "OC", *own}
    assert capfd.readouterr() == ("", "")
    assert not recwarn.list


@pytest.mark.parametrize(
    "path",
    [r".\ARRAYS\K.TXT", r"C:\Users\Zoe\model\arrays\k.txt", r'"..\my arrays\k.txt"', "'/gone/model/arrays/k.txt'"],
)
def test_files_from_windows_just_work(name_file, tmp_path, path):
    shutil.copytree(name_file.parent / "arrays", tmp_path / "My Arrays")
    edit(naming_k(name_file), r"'?arrays[/\\]k.txt'?", path)
    for file in texts_in(name_file.parent):
        text = file.read_text().replace("\n", "\r\n")
        if file.suffix in (".wel", ".npf"):
            text = text.replace("  ", "\t")
        comment = "# Grundwasser, Höhe\r\n" * (file.suffix != ".txt")
        file.write_bytes((comment + text).encode("latin-1" if file.suffix == ".dis" else "utf-8-sig"))
    for file in list(name_file.parent.glob("*.*")):
        file.rename(file.with_name(file.name.upper()))
    check_whole(name_file.parent.rename(tmp_path / "O'Neil's Brücke 100%") / name_file.name.upper())


def test_a_missing_file_is_named(name_file):
    for path in sorted(name_file.parent.rglob("*.*")):
        if path.suffix != ".ims" and (path.suffix, name_file.name) != (".oc", "mfsim.nam"):
            hidden = path.rename(path.with_suffix(".hidden"))
            assert path.name in refusal(name_file, skip_refused=True)
            hidden.rename(path)


def cuts_that_stop_modflow(path, name_file):
    """Any in a binary array. In MODFLOW 6 any within a block, and before that any above the last line."""
    content = path.read_bytes()
    if path.suffix == ".bin":
        return [7, len(content) - 3]
    if blocks := list(re.finditer(rb"BEGIN.*?END", content, re.DOTALL)):
        return [0, *(cut for one in blocks for cut in (one.start() + 3, (one.start() + one.end()) // 2, one.end() - 3))]
    last = content.rstrip().rfind(b"\n") + 1
    if path.name == "wel.txt":
        return [5, content.index(b"-") + 1, content.rindex(b"E") + 1, len(content.rstrip().rsplit(None, 1)[0])]
    if path == name_file:
        return [0, content.index(b"BAS6"), content.index(b"m.wel") + 3, content.index(b"WEL") + 2]
    ends = [found.end() for found in re.finditer(b"\n", content[:last])]
    short_row = [len(content.rstrip().rsplit(None, 1)[0])] * (path.suffix in (".wel", ".txt"))
    return [0, *ends, *(end - 4 for end in ends), *short_row, *[len(content.rstrip()) - 1] * (path.suffix == ".dis")]


def test_a_file_that_is_cut_off_is_named(name_file):
    for path in (path for path in name_file.parent.rglob("*.*") if path.suffix not in (".ims", ".oc", ".pcg")):
        whole = path.read_bytes()
        for cut in cuts_that_stop_modflow(path, name_file):
            path.write_bytes(whole[:cut])
            assert path.name in refusal(name_file, skip_refused=True), whole[:cut]
        path.write_bytes(whole)


def test_modflow_6_may_be_written_tersely(six):
    """FloPy loses the block that follows a list's END at once."""
    six.with_name("m.wel").write_text(
        "begin dimensions\nmaxbound 2\nend dimensions\nbegin period 1\n! first\n1,2,2,-5D0 ! a well\n1 2 3 -6\n"
        "end period\nbegin period 2\n// second\n1 3 3 -7\n1 1 3 -8\nend period\n"
        "begin period 3\nopen/close no\nend period"
    )
    (six.parent / "arrays" / "k.txt").write_text("1*1.0D0, 2 3 4\n# a comment\n5 6 7 8 9 10 11 1.2d+1")
    check_whole(six)


@pytest.mark.parametrize(
    ("fortran_format", "rows"),
    [
        ("(4F4.1)", " 1.0  20  30  40\n  50  60  70  80\n  90 100 110 120\n"),
        ("(1P3E6.0)", " 1.E+0 2.D+0   30.\n   40.     7\n   50.   60.   70.\n   80.\n   90.  100.  110.\n  120.\n"),
        ("(FREE)", "1 2 3 4 1\n5 6\n7 8 row 2\n9,10,11,12"),
    ],
)
def test_arrays_are_read_as_fortran_reads_them(old, fortran_format, rows):
    edit(naming_k(old), r"k.txt 1.0 \(FREE\)", f"k.txt 1.0 {fortran_format}")
    (old.parent / "arrays" / "k.txt").write_text(rows)
    assert any("last number of k.txt" in one.text for one in check_whole(old).findings) != rows.endswith("\n")


def test_a_binary_array_in_double_precision_is_not_read_as_single(old):
    header = flopy.utils.BinaryHeader.create(bintype="head", precision="double", nrow=3, ncol=4)
    old.with_name("top.bin").write_bytes(header.tobytes() + K.tobytes())
    assert re.search("top.bin.*single precision", refusal(old))


def test_what_flopy_cannot_read_or_passes_over_is_refused(six, old):
    edit(six.with_name("m.npf"), "BEGIN options", "BEGIN options\n NEW_PHYSICS\n PRINT_MORE")
    assert re.search("NPF: NEW_PHYSICS in 'm.npf'[^:]*$", refusal(six))
    edit(old.with_name("m.wel"), "-5.0", "much")
    assert re.search("WEL: FloPy cannot read .*m.wel.*much.*skip_refused", refusal(old))
    assert ("WEL", "refused") in fates(import_modflow(old, skip_refused=True))


def test_refused_packages_and_other_models_are_not_read(six, old):
    for name_file in six, old:
        name_file.with_name("junk").write_text("BEGIN nonsense")
    edit(six.with_name("m.nam"), "END packages", "UZF6 junk\nXYZ6 junk\nEND packages")
    edit(six, "END models", "gwt6 junk solute\nEND models")
    edit(six, "END exchanges", "GWF6-GWT6 junk m solute\nEND exchanges")
    edit(old, r"\Z", "UZF 70 junk\nXYZ 71 junk\nBTN 72 junk\n")
    for name_file, unused in (six, ("GWT", "GWF-GWT")), (old, ("BTN",)):
        assert re.search("UZF.*XYZ.*skip_refused", refusal(name_file))
        expected = {("UZF", "refused"), ("XYZ", "refused"), *((one, "unused") for one in unused)}
        assert fates(check_whole(name_file, skip_refused=True)) >= expected


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("LIST 6 a\nBAS 1 b\nBCF 11 c", "MODFLOW-96"),
        ("BAS6 1 b\nDISU 2 c\nSMS 3 d", "MODFLOW-USG .DISU"),
        ("LGR ;grids\n2\nparent.nam", "MODFLOW-LGR"),
        ("LIST 0 a\nBTN 0 b", "MT3D"),
        ("DIS 1 a\nBAS6 2 b\nHUF2 3 c", "HUF2"),
        ("3 4 5 6\n", "not the name file"),
        ("\x89PNG\0\0", "not the name file"),
        ("BEGIN options\nEND options\nBEGIN griddata\nEND griddata", "not the name file"),
        ("BEGIN packages\nDIS6 a\nEND packages", "give the mfsim.nam"),
    ],
)
def test_other_files_are_told_apart(tmp_path, text, said):
    (tmp_path / "given.in").write_text(text)
    assert re.search(f"given.in.*{said}", message := refusal(tmp_path / "given.in"))
    assert "skip_refused" not in message


def test_other_grids_and_joined_models_cannot_be_skipped(six):
    own = six.with_name("m.nam")
    check_whole(own)
    shutil.copy(own, six.with_name("other.nam"))
    edit(six, "END models", "gwf6 other.nam other\nEND models")
    assert "Give the name file of one" in refusal(six)
    check_whole(own)
    edit(six.with_name("other.nam"), "DIS6", "DISV6")
    assert "DISV" in refusal(six.with_name("other.nam"), skip_refused=True)
    edit(six, "END exchanges", "GWF6-GWF6 e m other\nEND exchanges")
    assert re.search("several flow models: m, other[^`]*$", refusal(own, skip_refused=True))


def test_the_heads_are_found_if_they_are_there(name_file, old):
    assert import_modflow(name_file).heads_file == ""
    (heads := name_file.with_name("M.HDS")).write_bytes(b"heads")
    assert os.path.samefile(import_modflow(name_file).heads_file, heads)
    if name_file == old:
        old.with_name("m.oc").write_text("# by numbers\n0 0 51 0\n")
        assert os.path.samefile(import_modflow(old).heads_file, heads)


def test_progress_rises_and_can_stop_the_import(name_file):
    class Cancelled(Exception):
        pass

    def stop(share):
        if share > 0:
            raise Cancelled

    shares = []
    import_modflow(name_file, shares.append)
    assert shares == sorted(shares)
    assert len(set(shares)) > 3
    with pytest.raises(Cancelled):
        import_modflow(name_file, stop, skip_refused=True)
    assert not hasattr(flopy.mf6.mfpackage, "open")
    assert flopy.pakbase.ulstrd is flopy.utils.flopy_io.ulstrd


def test_files_run_no_code_and_nothing_is_written(six, old, tmp_path):
    code = f"__import__('pathlib').Path({str(tmp_path / 'marker')!r}).touch()"
    edit(six.with_name("m.npf"), "k.txt'?", f"k.txt' DATA 1 {code}")
    edit(six.with_name("m.oc"), "m.hds", "new/m.hds")
    edit(old, r"\A", f"#start_datetime:{code}; crs:{code}\nPVAL 70 p\nMULT 71 x\n")
    old.with_name("p").write_text(f"1\n{code} 1.0\n")
    old.with_name("x").write_text(f"2\na\nCONSTANT 1.0\nb FUNCTION\na * a {code}\n")
    pickled = f"cbuiltins\nexec\n(V{code}\ntR.".encode()

    def tree():
        return {path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes()) for path in tmp_path.rglob("*")}

    before = tree()
    for folder in six.parent, old.parent:
        folder.chmod(0o555)
    for name_file in six, old:
        check_whole(name_file)
        name_file.parent.chmod(0o755)
    assert tree() == before
    for name_file in six, old:
        for path, content in (
            (name_file.with_name("top.bin"), pickled),
            (name_file.parent / "arrays/k.txt", code.encode()),
        ):
            whole = path.read_bytes()
            path.write_bytes(content)
            with contextlib.suppress(InputError):
                import_modflow(name_file)
            path.write_bytes(whole)
    assert not (tmp_path / "marker").exists()


@pytest.mark.parametrize(("version", "said"), [(None, "flopy"), ("3.3.6", "3.3.6 is older than")])
def test_without_flopy_the_message_says_how_to_get_it(old, monkeypatch, version, said):
    if version:
        monkeypatch.setattr(flopy, "__version__", version)
    else:
        monkeypatch.setitem(sys.modules, "flopy", None)
    with pytest.raises(PhreaticError, match=f"{said}.*phreatic:setup.*pip install"):
        import_modflow(old)


def test_the_table_names_every_model(originals, tmp_path, monkeypatch):
    from validate_import import END, START, main

    (page := tmp_path / "page.md").write_text(f"before\n{START}\nstale\n{END}\nafter")
    folder = shutil.copytree(originals, tmp_path / "models")
    (folder / "ancient.nam").write_text("BAS 1 a\n")
    monkeypatch.setenv("PHREATIC_LANGUAGE", "en")
    monkeypatch.setattr(sys, "argv", ["", f"Ours={folder}", f"--results={tmp_path / 'kept'}", f"--page={page}"])
    main()
    assert re.fullmatch(r"(?s)before.*Of 3 flow models, 2 are.*old.*six.*-96 \| ancient.*after", page.read_text())
    assert "stale" not in page.read_text()
