"""The services of `notify.urls_file`, reached through Apprise. No URL or answer leaves here."""

import logging
import re
from collections import Counter
from typing import TYPE_CHECKING, cast

from vitalradar_hal import InputError

from ...config import NotifySettings
from ...events import Priority
from ...monitor.alarms import RANKS
from ..secret_files import secret_lines, secret_path
from .attempts import Attempts
from .message import Message

if TYPE_CHECKING:
    from apprise import Apprise

KEY, CREDENTIAL_NAME = "notify.urls_file", "notify-urls"
MAX_SERVICES = 16
LINE = re.compile(r"(?:(?P<lowest>\w+)\s*=\s*)?(?P<url>.*)")
HTTP_STATUS = re.compile(r"\berror=([1-5]\d\d)\b")
# Their messages quote URLs, topics and answers.
TALKATIVE = ("apprise", "urllib3", "requests", "requests_oauthlib", "oauthlib")


class Service:
    def __init__(self, name: str, lowest: Priority, target: "Apprise") -> None:
        self.name = name
        """Its kind, such as "ntfy" or "ntfy 2". The journal knows it by this."""
        self._lowest, self._target, self._attempts = lowest, target, Attempts(f"notify {name}")

    def takes(self, priority: Priority) -> bool:
        return RANKS[priority] <= RANKS[self._lowest]

    def send(self, message: Message) -> str | None:
        """Returns why it failed, if it did."""
        return self._attempts.make(lambda: self._send(message))

    def _send(self, message: Message) -> str | None:
        with self._target.notify(message.body, message.title, message.kind, "text") as result:
            if result:
                return None
            status = HTTP_STATUS.search(" ".join(entry.message for entry in result.logs()))
        return f"it answers with HTTP status {status[1]}" if status else "no answer, or a refusal"


def load_services(settings: NotifySettings) -> list[Service]:
    if not (path := secret_path(settings.urls_file, CREDENTIAL_NAME)):
        return []
    lines, where = secret_lines(path, KEY), f"{KEY} {path}"
    if not 0 < len(lines) <= MAX_SERVICES:
        raise InputError(f"{where} must hold 1 to {MAX_SERVICES} Apprise URLs, one on each line")
    for name in TALKATIVE:
        logging.getLogger(name).propagate = False
        logging.getLogger(name).addHandler(logging.NullHandler())
    kinds: Counter[str] = Counter()
    services = []
    for number, line in lines:
        parts = cast(re.Match[str], LINE.fullmatch(line))
        lowest = (parts["lowest"] or "low").lower()
        if lowest not in RANKS:
            raise InputError(f"{where}, line {number}: only high= or medium= may precede a URL")
        if not (target := _target(parts["url"].strip("\"'"))):
            raise InputError(
                f"{where}, line {number}: Apprise cannot use this URL; write one such as "
                "ntfys://HOST/TOPIC, pover://USER@TOKEN, or jsons://HOST/PATH for a webhook"
            )
        kinds[kind := str(target[0].service_name)] += 1
        name = f"{kind} {kinds[kind]}" if kinds[kind] > 1 else kind
        services.append(Service(name, cast(Priority, lowest), target))
    return services


def _target(url: str) -> "Apprise | None":
    try:
        from apprise import Apprise, AppriseAsset
    except ImportError:
        raise InputError(f"{KEY} needs Apprise; pip install 'vitalradar[notify]'") from None
    # With a time limit of its own it sends from a pool of threads, for which the exit would wait.
    asset = AppriseAsset(
        app_id="vitalradar",
        app_desc="vitalradar",
        image_url_mask="",
        image_url_logo="",
        async_mode=False,
        service_timeout=0,
    )
    target = Apprise(asset=asset)
    return target if target.add(url) and len(target) == 1 else None
