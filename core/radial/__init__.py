"""The flow to one well in level layers."""
