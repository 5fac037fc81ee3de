"""A URL that is fetched now and then, so that an outside service notices when that stops."""

import base64
import re
import ssl
from urllib.error import HTTPError, URLError
from urllib.parse import quote, unquote, urlsplit
from urllib.request import Request, urlopen

from vitalradar_hal import InputError

from ...config import NotifySettings
from ..secret_files import secret_lines, secret_path
from .attempts import Attempts

KEY, CREDENTIAL_NAME = "notify.heartbeat_url_file", "heartbeat-url"
TIMEOUT_S = 10


class Heartbeat:
    def __init__(self, url: str) -> None:
        """Raises ValueError for what is no HTTP URL."""
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError
        login, _, host = parts.netloc.rpartition("@")
        self._url = re.sub(r"[^!-~]", lambda c: quote(c[0]), parts._replace(netloc=host).geturl())
        self._login = login and base64.b64encode(unquote(login).encode()).decode()
        self._attempts = Attempts("heartbeat")

    def send(self) -> str | None:
        """Returns why it failed, if it did; never the URL."""
        return self._attempts.make(self._fetch)

    def _fetch(self) -> str | None:
        request = Request(self._url, headers={"User-Agent": "vitalradar"})
        if self._login:
            request.add_unredirected_header("Authorization", f"Basic {self._login}")
        try:
            urlopen(request, timeout=TIMEOUT_S).close()
        except HTTPError as error:
            error.close()
            return f"it answers with HTTP status {error.code}"
        except OSError as error:
            cause = error.reason if isinstance(error, URLError) else error
            if isinstance(cause, ssl.SSLError):
                return "its certificate or its TLS is not accepted"
            return getattr(cause, "strerror", None) or "no answer"
        return None


def load_heartbeat(settings: NotifySettings) -> Heartbeat | None:
    if not (path := secret_path(settings.heartbeat_url_file, CREDENTIAL_NAME)):
        return None
    try:
        ((_, url),) = secret_lines(path, KEY)
        return Heartbeat(url.strip("\"'"))
    except ValueError:
        raise InputError(f"{KEY} {path} must hold one http:// or https:// URL") from None
