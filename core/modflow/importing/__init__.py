"""Opens a model of MODFLOW 6, MODFLOW-2005 or MODFLOW-NWT. FloPy reads the files."""
