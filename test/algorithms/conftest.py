import pytest
from headless import start_qgis

# QGIS must be running before the tests' modules are imported.
_QGIS = start_qgis()
_PLUGIN = _QGIS.__enter__()


@pytest.fixture(scope="session", autouse=True)
def plugin():
    yield _PLUGIN
    _QGIS.__exit__(None, None, None)
