"""Streams and lakes: their network as it is drawn, and their beds on a grid."""
