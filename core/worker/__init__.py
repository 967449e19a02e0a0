"""The worker process, in which the core runs away from QGIS."""
