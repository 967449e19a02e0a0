"""Places features on a grid: first in the cells of the map, then in the layers."""
