"""The Processing algorithms. Their modules import only QGIS until they run, so that QGIS starts quickly."""
