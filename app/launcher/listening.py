"""The API's socket."""

import socket

from app.config import Config, is_loopback
from app.launcher import LaunchError


def listen(config: Config) -> socket.socket:
    """Bind the configured address, unless that would expose a server that has no keys."""
    if not (is_loopback(config.host) or config.api_keys or config.allow_anonymous):
        raise LaunchError(
            f"Listening on {config.host} lets other machines in. Set IQP_API_KEYS to a list of "
            "keys, or pass --allow-anonymous if the network is yours alone."
        )
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    try:
        listener = socket.create_server((config.host, config.port), family=family, backlog=2048)
    except OSError as error:
        raise LaunchError(
            f"Cannot listen on {config.host}, port {config.port}: "
            f"{str(error.strerror).partition(' (while')[0]}. Choose another with --host or --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # connections inherit it
    return listener
