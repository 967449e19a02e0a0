"""The worker process as QGIS sees it: finding a Python, installing what it lacks, and calling it."""
