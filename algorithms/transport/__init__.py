"""Solutes, heat, age and saltwater."""
