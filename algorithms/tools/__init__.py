"""Getting started: the example, empty layers, workflows and the installation."""
