"""Every public name is documented, with an example that runs."""

import dataclasses
import doctest
import re

import pytest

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
