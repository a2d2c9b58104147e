"""Opening the UDP socket of either end."""

import ipaddress
import socket
from typing import Any

from jp2kit.errors import UnsupportedError
from jp2kit.net.rtp._session import check_host


def open_socket(host: str, port: int) -> tuple[socket.socket, Any]:
    """Return an unbound socket and the address. A name with both kinds gives its IPv4 one."""
    try:
        found = socket.getaddrinfo(check_host(host), port, type=socket.SOCK_DGRAM)
    except OSError as error:
        raise naming(error, host, port) from None
    family, kind, protocol, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    if ipaddress.ip_address(address[0]).is_multicast:
        raise UnsupportedError(f"{host} is a multicast address, and only unicast is supported")
    return socket.socket(family, kind, protocol), address


def naming(error: OSError, host: str, port: int) -> OSError:
    return type(error)(error.errno, f"{host} port {port}: {error.strerror}")
