"""`iqp serve`: Redis, the API and a worker as child processes that come back when they die."""


class LaunchError(Exception):
    """The service cannot start. The message says why, and what to do."""
