"""The wells of an imported model that have a level of their own."""
