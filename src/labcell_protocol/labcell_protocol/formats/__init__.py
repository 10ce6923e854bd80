"""Protocols: the data model, the files that it is read from, and the checks against a cell."""
