"""The aquifer of an imported model: its surfaces, properties and walls."""
