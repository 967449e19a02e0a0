"""A QGIS print layout: a map over the user's base map, with a legend and a title block."""
