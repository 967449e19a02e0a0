import os
import tempfile

import pytest

os.environ["QT_QPA_PLATFORM"] = "offscreen"
_PROFILE = tempfile.TemporaryDirectory()
os.environ["QGIS_CUSTOM_CONFIG_PATH"] = _PROFILE.name

from qgis.core import QgsApplication, QgsProject  # noqa: E402

APPLICATION = QgsApplication([], True, _PROFILE.name)
APPLICATION.initQgis()


@pytest.fixture(scope="session", autouse=True)
def plugin():
    import phreatic

    loaded = phreatic.classFactory(None)
    loaded.initGui()
    yield loaded
    QgsProject.instance().clear()
    loaded.unload()
