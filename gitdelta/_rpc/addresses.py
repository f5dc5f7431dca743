"""Reading HOST:PORT."""

import ipaddress
import socket

from gitdelta._system.errors import InvalidArgumentError


def split_address(address: str, source: str) -> tuple[str, int]:
    """A bare port, or one with no host, is on loopback."""
    host, _, port = address.rpartition(":")
    if not port.isdecimal() or int(port) > 65535:
        raise InvalidArgumentError(
            f"{source}: {address!r} is not valid; use HOST:PORT, as in 127.0.0.1:7450"
        )
    return host.strip("[]") or "127.0.0.1", int(port)


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_loopback(host: str) -> bool:
    """Only literal addresses and "localhost" count, since a name can be pointed elsewhere."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        if host.lower() != "localhost":
            return False
    try:
        return all(is_loopback(str(found[4][0])) for found in socket.getaddrinfo(host, None))
    except OSError:
        return False
