"""The labcell command and the node graph of a cell."""

__version__ = "0.1.0"
