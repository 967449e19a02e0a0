"""The toolbox's group that takes a model to a decision."""
