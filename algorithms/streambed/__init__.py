"""Field tests of stream beds, and the river boundary that follows from them."""
