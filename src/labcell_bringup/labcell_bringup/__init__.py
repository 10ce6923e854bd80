"""The labcell command and the node graph of a cell."""
