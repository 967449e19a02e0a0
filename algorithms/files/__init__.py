"""Puts results on disk without harm to what is there. It needs neither QGIS nor GDAL."""
