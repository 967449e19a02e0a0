import pytest

from phreatic.core import add_features, read_model, solve_flow


@pytest.fixture
def solve(tmp_path):
    def solve(model, *features):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.phreatic"
        solve_flow(add_features(model, features) if features else model, path=path)
        return read_model(path)

    return solve
