"""The live page: the config's `web`, and the address to open."""

import secrets
import socket
from contextlib import suppress
from urllib.parse import urlsplit

from vitalradar_hal import InputError

from ..config import WebSettings, is_loopback
from ..outputs.secret_files import read_secret
from .draft import Draft

EVERYWHERE, PORTS = "0.0.0.0", range(8080, 8100)


def set_up_page(draft: Draft, address: str | None) -> None:
    """A board has no screen, so a new page is served to the network, behind a token."""
    web = draft.section("web")
    if address == "off":
        web["enabled"] = False
    elif address or not web:
        try:
            url = urlsplit(f"//{address or EVERYWHERE}")
            host = url.hostname or EVERYWHERE
            web |= {"enabled": True, "host": host, "port": url.port or _free_port(host)}
        except ValueError:
            raise InputError("--page must be off, an address, or address:port") from None
        if not (is_loopback(host) or web.get("token_file")):
            web["token_file"] = draft.add_secret("web-token", secrets.token_hex(16))


def page_address(web: WebSettings) -> str:
    host = f"[{web.host}]" if ":" in web.host else web.host
    if host == EVERYWHERE:
        host = f"{socket.gethostname().partition('.')[0]}.local"
    address = f"http{'s' * bool(web.cert_file)}://{host}:{web.port}/"
    if web.token_file:
        address += f"#token={read_secret(web.token_file, 'web.token_file').strip()}"
    return address


def _free_port(host: str) -> int:
    for port in PORTS:
        with suppress(OSError):
            socket.create_server((host, port)).close()
            return port
    raise InputError(f"the page finds no free port on {host}; pass --page ADDRESS:PORT")
