"""Bring-up: the description of the graph, its launchers and the command line."""
