"""The HTTP API, the dashboard and the `iqp` command."""
