"""Dashboard, HTTP API, run report."""
