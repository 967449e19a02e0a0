"""A dialog in tabs, made of QGIS's own widgets, and the ways to fill it in."""
