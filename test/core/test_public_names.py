"""Every public name is documented, with an example that runs."""

import dataclasses
import doctest
import re

import pytest
from checkout import ROOT

from phreatic import core

ERRORS = ("ConvergenceError", "InputError", "PhreaticError")


@pytest.mark.parametrize("name", core.__all__)
def test_a_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    public = {one: getattr(core, one) for one in core.__all__}
    example = doctest.DocTestParser().get_doctest(public[name].__doc__, public, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", [name for name in core.__all__ if name not in ERRORS])
def test_a_public_name_is_frozen_or_cites_its_source(name):
    thing = getattr(core, name)
    if isinstance(thing, type):
        assert dataclasses.is_dataclass(thing) and thing.__dataclass_params__.frozen
    else:
        assert re.search(r"[( ](18|19|20)\d\d[);]", thing.__doc__)


def test_the_manual_lists_the_public_names_and_its_study_runs(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")
    table = page.split("## Public names")[1].split("## ")[0]
    assert set(re.findall(r"`(\w+)`", table)) - {"help"} == set(core.__all__)
    monkeypatch.chdir(tmp_path)
    study, by_cells = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(study, made := {})
    assert made["fit"].rmse < 0.02 and [zone.name for zone in made["found"].zones] == ["50 days", "365 days"]
    exec(by_cells, made := {})
    assert abs(made["flow"].balance_error) < 1e-3
