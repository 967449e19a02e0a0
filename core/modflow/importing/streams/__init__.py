"""Streams and movers, from SFR and MVR."""
