"""The HTTP API. The dashboard has no other way to act on the cell."""
