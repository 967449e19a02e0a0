"""MODFLOW-2005's input as people and other programs write it gives the heads of the same model written plainly."""

import numpy as np
import pytest

from phreatic.core import import_modflow
from phreatic.core.flow._simulation import Simulation

pytest.importorskip("flopy")


def fixed(*fields, then=""):
    return "".join(f"{one:>10}" for one in fields) + then + "\n"


def constants(*values):
    return "".join(f"CONSTANT {one}\n" for one in values)


FLAGS = "0 0\n0 0\n1 1\n0 0\n0 0\n"
DIS = "2 1 3 2 4 2\n0 0\n" + constants(10, 10, 20, 0, -20) + "2 1 1 TR\n" * 2
ARRAYS = constants(0.1, 0.01, 0.001) * 2
PLAIN = {
    "dis": DIS,
    "bas6": "FREE\n" + constants(1, 1, 7, 7).replace("CONSTANT 7", "-999\nCONSTANT 7", 1),
    "lpf": f"0 -1e30 0\n{FLAGS}{ARRAYS}",
    "ghb": fixed(1, 0) + fixed(1) + fixed(1, 1, 1, 10, 1) + fixed(-1),
    "wel": fixed(1, 0) + fixed(1) + fixed(1, 1, 3, -2) + fixed(-1),
    "zone": "1\nZ\nINTERNAL 1 (FREE) 0\n1 2 -1\n",
}
FIXED = {"bas6": PLAIN["bas6"].replace("FREE", "NO_FREE").replace("-999", "")}
UPW = {"lpf": None, "upw": "0 -1e30 0 0\n1" + FLAGS[1:] + constants(0.1, 0.01, 0.001, 0.001, 0.1, 0.01, 0.001)}
WELL = "1\n1 1 3 -2\n-1\n"
RAMPED = {**UPW, "wel": f"1 0\nSPECIFY 0.9 0\n{WELL}"}
WALL = {"hfb6": "0 0 1\n1 1 2 1 3 0.001\n0\n"}


def with_k(record, parameters=0):
    return {"lpf": f"0 -1e30 {parameters}\n{FLAGS}{record}{constants(0.01, 0.001)}{record}{constants(0.01, 0.001)}"}


def wetting(flag):
    arrays = constants(0.1, 0.01, 0.001, 0.1, -1, 0.1, 0.01, 0.001)
    return {"lpf": f"0 -1e30 0\n1 0\n0 0\n1 1\n0 0\n{flag} 0\n.5 1 1\n{arrays}"}


def ragged(ibound):
    basic = PLAIN["bas6"].replace("CONSTANT 1", f"INTERNAL 1 (FREE) 0\n{ibound}", 1)
    return {**UPW, "dis": DIS.replace("2 1 3", "2 1 6"), "bas6": basic, "zone": None}


def bcf(start):
    return {"lpf": None, "bcf6": start + constants(1, 0.01, 2, 0.001, 0.01, 2, 0.1)}


def recharge(rates):
    return {"rch": f"1 0\n1\nINTERNAL 1 (FREE) 0\n{rates}\n-1\n"}


def by_parameter(cluster, name="R"):
    return {"rch": f"PARAMETER 1\n1 0\n{name} RCH 0.01 1\n{cluster}\n1\n{name}\n-1\n"}


SPELLINGS = {
    "touching fields": (
        {**FIXED, "wel": fixed(1) + fixed(1, then="SP 1") + fixed(1, 1, 3, "-2.000D+00") + fixed(-1)},
        {},
    ),
    "blank ITMP": ({**FIXED, "wel": fixed(1) + fixed(1) + fixed(1, 1, 3, -2) + "\n"}, {"wel": "1 0\n1\n1 1 3 -2\n0\n"}),
    "AUX after fixed fields": (
        {**FIXED, "wel": fixed(1, 0, then=" AUX IFACE") + fixed(1) + fixed(1, 1, 3, -2, then=" 6 my well") + fixed(-1)},
        {},
    ),
    "commas": ({"dis": DIS.replace("2 1 3 2 4 2\n0 0", "2,1,3,2,4,2\n2*0"), "wel": "1,0\n1,0\n1,1,3,-2\n-1,0\n"}, {}),
    "a bed under the last layer": ({"dis": DIS.replace("\n0 0", "\n0 1")}, {}),
    "keywords in comments": ({**UPW, "wel": "1 0 no parameters, options or aux\n1 specify\n1 1 3 -2\n-1\n"}, UPW),
    "an option after #": (
        {"lpf": f"0 -1e30 0 # STORAGECOEFFICIENT\n{FLAGS}{ARRAYS}"},
        {"lpf": f"0 -1e30 0 STORAGECOEFFICIENT\n{FLAGS}{ARRAYS}"},
    ),
    "an option within a word": ({"lpf": f"0 -1e30 0 no_STORAGECOEFFICIENT\n{FLAGS}{ARRAYS}"}, {}),
    "a negative LAYWET": (wetting(-1), wetting(1)),
    "a lone cell in NWT": (ragged("1 1 1 1 0 1"), ragged("1 1 1 1 0 0")),
    "PHIRAMP": ({**UPW, "wel": f"OPTIONS\nPHIRAMP 0.9 0\nEND\n1 0\n{WELL}"}, RAMPED),
    "commas in a control record": (with_k("INTERNAL,0.1,(FREE),-1\n3*1 ** row 1\n"), {}),
    "a format with X": (with_k("INTERNAL 1 '(2X,3F2.1)' -1\n99 1 1 1\n"), {}),
    "a blank LOCAT": (with_k(fixed("", 0.1)), {}),
    "BCF in fixed fields": (
        {**FIXED, **bcf(fixed(0, "-1.000E+30") + "   2\n")},
        bcf("0 -1e30 0 1 1 0\n0 2\n"),
    ),
    "a long name in PVAL": (
        {**by_parameter("NONE ALL", "Recharge_one"), "pval": "1\n'Recharge_one' 0.02\n"},
        recharge("3*0.02"),
    ),
    "zones that end at 0": (by_parameter("NONE Z 1 0 2"), recharge("0.01 0 0")),
    "a negative zone": (by_parameter("NONE Z -1"), recharge("0 0 0.01")),
    "a function with a comment": (
        {**by_parameter("B ALL"), "mult": "2\nA\nCONSTANT 2\nB FUNCTION\nA * A # the square\n"},
        recharge("3*0.04"),
    ),
    "SFAC in HFB": ({"hfb6": "0 0 1\nSFAC 0.1\n1 1 2 1 3 0.01\n0\n"}, WALL),
    "SFAC in its parameter": ({**FIXED, "hfb6": "1 1 0\nH HFB 0.01 1\nSFAC 0.1\n1 1 2 1 3 1\n1\nH\n"}, WALL),
    "no barriers": ({"hfb6": "0 0 0\n0\n"}, {}),
    "ETS that ends at half its depth": (
        {"ets": "2 0 0 2\n1 1 1 1 1\n" + constants(9, 0.01, 10, 2, 0.5, 0) + "-1 1 -1 -1 -1\n" + constants(0.02)},
        {"evt": "2 0\n1 1 1 1\n" + constants(9, 0.01, 5, 2) + "-1 1 -1 -1\n" + constants(0.02)},
    ),
}


def imported(folder, changes):
    files = {kind: text for kind, text in {**PLAIN, **changes}.items() if text is not None}
    folder.mkdir()
    for kind, text in files.items():
        (folder / f"m.{kind}").write_text(text)
    (folder / "m.nam").write_text("".join(f"{kind.upper()} {unit} m.{kind}\n" for unit, kind in enumerate(files, 11)))
    return import_modflow(folder / "m.nam")


def active_heads(model):
    return [state.head[np.isfinite(model.k).ravel()] for state in Simulation(model).states()]


@pytest.mark.parametrize(("awkward", "plain"), SPELLINGS.values(), ids=SPELLINGS)
def test_the_spelling_does_not_change_the_heads(tmp_path, awkward, plain):
    found, expected = (
        active_heads(imported(tmp_path / name, changes).model)
        for name, changes in (("awkward", awkward), ("plain", plain))
    )
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5)


def test_the_grid_lies_where_modelmuse_says(tmp_path):
    comment = (
        "# Upper left corner: (990, 2E3)\n# Lower left corner: (1000, 2E3)\n"
        "# Grid angle (in degrees counterclockwise): 90\n"
    )
    grid = imported(tmp_path / "model", {"dis": comment + DIS}).model.grid
    assert (grid.west, grid.north, grid.angle) == pytest.approx((990, 2000, 90))


def test_rewetting_alone_is_no_cause_for_a_warning(tmp_path):
    assert not any("rewetting" in one for one in imported(tmp_path / "model", wetting(1)).model.warnings)


@pytest.mark.parametrize("types", ["1 0", "0 1"])
def test_a_warning_tells_where_nwt_misplaces_the_specific_yield(tmp_path, types):
    flow = f"0 -1e30 0 0\n{types}{FLAGS[3:]}{constants(*[0.1] * 7)}"
    warnings = imported(tmp_path / "model", {"lpf": None, "upw": flow}).model.warnings
    assert any("SY" in one for one in warnings) == (types == "0 1")


def test_paths_may_count_from_the_folder_above(tmp_path):
    expected = imported(tmp_path / "model", {}).input_files
    name_file = tmp_path / "model" / "m.nam"
    name_file.write_text(name_file.read_text().replace(" m.", " .\\Model\\m."))
    assert import_modflow(name_file).input_files == expected


@pytest.mark.parametrize("mean", [0, 2])
def test_thickstrt_is_approximated_only_where_the_thickness_has_its_own_mean(tmp_path, mean):
    basic = PLAIN["bas6"].replace("CONSTANT 7", "INTERNAL 1 (FREE) 0\n5 7 9", 1)
    flow = f"0 -1e30 0 THICKSTRT\n-1 0\n{mean}{FLAGS[5:]}{ARRAYS}"
    findings = imported(tmp_path / "model", {"bas6": basic, "lpf": flow}).findings
    assert [one.package for one in findings if one.fate == "approximated"] == ["LPF"] * (mean == 2)
