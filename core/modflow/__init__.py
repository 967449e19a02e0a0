"""Models as MODFLOW reads them."""
