"""Flow and transport coupled through density."""
