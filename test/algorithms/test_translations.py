"""No text lacks a translation, and the translations reach users."""

import re

import pytest
from scratch_qgis import ScratchQgis
from translations import LANGUAGES, dialog_texts, every_text, fields, sources, unmarked

from phreatic.core.language import FOLDER, read_catalogue


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_text_is_translated_with_its_fields_and_parameter_names(language):
    def names(text):
        return set(re.findall(r"\b[A-Z]+(?:_[A-Z]+)+\b|\b[A-Z]{5,}\b", text))

    catalogue = read_catalogue(FOLDER / f"{language}.po")
    assert set(catalogue) == set(every_text()), "Run scripts/translations.py."
    assert [text for text, translation in catalogue.items() if not translation] == []
    assert [
        text for text, other in catalogue.items() if fields(text) != fields(other) or names(text) - names(other)
    ] == []
    assert "Model-translated" in (FOLDER / f"{language}.po").read_text(encoding="utf-8")[:100]


def test_no_message_bypasses_translation(tmp_path):
    dialogs = "\n".join(dialog_texts())
    assert [fault for path in sources() for fault in unmarked(path, dialogs)] == []
    (sample := tmp_path / "sample.py").write_text(
        'warn(f"{x} lies outside the model.")\ntr("{a} wells", b=1)\ntr(f"{x}")'
    )
    assert len(list(unmarked(sample))) == 3


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_run_speaks_the_language_and_gives_the_same_results(language, tmp_path):
    catalogue, qgis = read_catalogue(FOLDER / f"{language}.po"), ScratchQgis(tmp_path)
    qgis.environment["PHREATIC_LANGUAGE"] = language
    box = {"EXTENT": "0,400,0,400", "CELL_SIZE": 10, "TOP": 10, "BOTTOM": 0, "K": 5, "RECHARGE": 0.001, "HEAD": "h.tif"}
    answer = qgis.run("flow", **box, SURFACE_LEAKANCE=0.1, BUDGET="b.csv", REPORT="r.html")
    assert answer["algorithm_details"]["name"] == catalogue["Groundwater flow"]
    assert catalogue["Water budget"] in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert ",seepage," in (tmp_path / "b.csv").read_text()
    # This refusal comes from the worker process.
    refusal = qgis.call(qgis.command("flow", **box)).stderr
    assert "FIXED_HEADS" in refusal and "boundary" not in refusal and "Traceback" not in refusal
