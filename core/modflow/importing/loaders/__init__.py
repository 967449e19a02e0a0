"""Finds a model's files, and hands FloPy their text in a form that it reads rightly. FloPy opens none itself."""
