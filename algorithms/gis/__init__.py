"""QGIS and GDAL on one side, arrays on the other."""
