"""Fixed heads, wells, rivers, drains, general heads, recharge and evapotranspiration."""
