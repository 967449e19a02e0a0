"""Lakes, from the LAK of MODFLOW 6 and the LAK3 of MODFLOW-2005 and MODFLOW-NWT."""
