"""Reads text files and workbooks, however they were saved. It needs no QGIS."""
