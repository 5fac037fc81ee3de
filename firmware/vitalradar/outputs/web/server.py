"""The live page's server. Sensing only swaps a snapshot; browsers poll it, each at its own pace."""

import asyncio
import hmac
import json
import logging
import re
import ssl
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from importlib.resources import files
from typing import Any

from aiohttp import web

from vitalradar_hal import InputError, StreamInfo

from ...commands import MAX_BYTES, parse_command
from ...config import Config, WebSettings, is_loopback
from ...events import Alarm, Event, Presence, Rate, Targets, zone_of
from ...monitor.alarms import PRIORITIES
from .. import Output
from ..alarm_words import HEADLINES, SOURCE_MARKS, urgency
from ..host import Host
from ..scan_log import ScanLog
from ..secret_files import read_secret
from . import trends
from .views import ChestView, rescue_view

log = logging.getLogger(__name__)

WAVEFORM_S = 20
SHOWN_SCANS = 50
FILES = {
    "/": ("index.html", "text/html"),
    "/page.js": ("page.js", "text/javascript"),
    **{
        f"/{name}.js": (f"{name}.js", "text/javascript")
        for name in ("draw", "alert", "cover", "seat", "people", "rescue")
    },
    "/page.css": ("page.css", "text/css"),
}
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


class WebPage(Output):
    def __init__(
        self, config: Config, info: StreamInfo, daemon: Host, scan_log: ScanLog | None = None
    ) -> None:
        self._daemon, self._token = daemon, ""
        if config.web.token_file:
            self._token = read_secret(config.web.token_file, "web.token_file").strip()
            if not re.fullmatch(r"[\w-]{16,}", self._token, re.ASCII):
                raise InputError("web.token_file is too weak; fill it with `openssl rand -hex 16`")
        self._chest, self._scan_log = ChestView(WAVEFORM_S, info.carrier_hz), scan_log
        self._is_probe, self._tls = config.profile == "rescue", _tls_context(config.web)
        self._history = None
        if config.web.history and not self._is_probe:
            self._history = trends.History(config.state_dir)
        elif config.state_dir and not config.web.history:
            with suppress(OSError):
                (config.state_dir / trends.FILE_NAME).unlink()
        self._raised_at: dict[tuple[str, str | None], str | None] = {}
        self._over_at: dict[tuple[str, str | None], str | None] = {}
        self._main_zone = config.first_zone
        source = config.source.type if config.source else None
        self._state: dict[str, Any] = {
            "device_id": config.device_id,
            "profile": config.profile,
            "antennas": info.rx_positions_m or [(0, 0, 0)],
            "source": source,
            "mark": SOURCE_MARKS.get(source or ""),
            "zones": [zone.model_dump() for zone in config.zones],
            "readings": {},
            "has_history": bool(self._history),
        }
        self._loop = asyncio.new_event_loop()
        self._runner = web.AppRunner(self._application(), access_log=None, shutdown_timeout=0.1)
        self._loop.run_until_complete(self._listen(config.web.host, config.web.port))
        threading.Thread(target=self._loop.run_forever, name="web", daemon=True).start()

    def publish(self, event: Event) -> None:
        zone, standing = zone_of(event), self._daemon.journal.standing()
        is_main = zone in (None, self._main_zone)
        news: dict[str, Any] = {event.type: event.as_dict()} if is_main else {}
        if zone and isinstance(event, Presence | Rate):
            readings = self._state["readings"]
            own = readings.get(zone, {}) | {event.type: event.as_dict()}
            news["readings"] = readings | {zone: own}
        if isinstance(event, Targets) and self._is_probe:
            news |= rescue_view(self._daemon.processor.snapshot())
        elif is_main and not self._is_probe:
            news |= self._chest.update(event, self._daemon.processor.snapshot)
        if isinstance(event, Alarm) and event.state == "raised":
            self._raised_at[event.alarm, zone] = event.time
        monitor = self._daemon.processor.monitor
        waiting = [alarm for alarm in standing if alarm.alarm in monitor.waiting(alarm.zone)]
        true = sorted(
            (own for own in standing if own not in waiting), key=lambda a: urgency(a.alarm)
        )
        keys = [(alarm.alarm, alarm.zone) for alarm in waiting]
        self._over_at = {key: self._over_at.get(key, event.time) for key in keys}
        news["alarms"] = [self._described(alarm) for alarm in true + waiting]
        if self._history and is_main:
            self._history.add(event, [own.alarm for own in true], [own.alarm for own in waiting])
        self._state = self._state | news

    def _described(self, alarm: Alarm) -> dict[str, Any]:
        key = alarm.alarm, alarm.zone
        fields = {
            "alarm": alarm.alarm,
            "state": alarm.state,
            "id": alarm.id,
            "priority": PRIORITIES[alarm.alarm],
            "headline": HEADLINES[alarm.alarm],
            "since": self._raised_at.get(key),
        }
        extras = {"zone": alarm.zone, "target": alarm.target, "over_since": self._over_at.get(key)}
        return fields | {name: value for name, value in extras.items() if value}

    def close(self) -> None:
        if self._history:
            self._history.close()
        asyncio.run_coroutine_threadsafe(self._runner.cleanup(), self._loop).result(1)
        self._loop.call_soon_threadsafe(self._loop.stop)

    def _application(self) -> web.Application:
        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            refusal = self._refusal(request)
            response = web.Response(status=403, text=refusal) if refusal else await handler(request)
            response.headers.update(HEADERS)
            return response

        application = web.Application(middlewares=[guard], client_max_size=MAX_BYTES)
        application.add_routes([web.get(route, self._file) for route in FILES])
        application.add_routes([web.get("/state", self._read), web.post("/command", self._command)])
        application.add_routes([web.get("/history", self._read_history)])
        return application

    async def _listen(self, host: str, port: int) -> None:
        await self._runner.setup()
        try:
            await web.TCPSite(self._runner, host, port, ssl_context=self._tls).start()
        except OSError as error:
            raise InputError(
                f"cannot serve the page on {host}:{port} ({error.strerror}); "
                "change web.host or web.port"
            ) from None
        log.info("the live page is on port %d of %s", self._runner.addresses[0][1], host)

    def _refusal(self, request: web.Request) -> str | None:
        # Without a token, a name that another site points at this machine would get through.
        name = re.sub(r":\d+$", "", request.host).strip("[]")
        if not self._token and not is_loopback(name):
            return "open this page as 127.0.0.1, or set web.token_file"
        if request.path in FILES:
            return None
        # A browser lets no other site send this header, even with no token in it.
        offered = request.headers.get("X-Token")
        expected = f"token:{self._token}".encode()
        if offered is None or not hmac.compare_digest(offered.encode(errors="replace"), expected):
            return "the address needs the right #token=..."
        return None

    async def _file(self, request: web.Request) -> web.Response:
        name, kind = FILES[request.path]
        return web.Response(
            text=(files(__package__) / "static" / name).read_text(), content_type=kind
        )

    async def _read(self, _: web.Request) -> web.Response:
        return web.json_response(text=json.dumps(self._state, default=vars))

    async def _read_history(self, _: web.Request) -> web.Response:
        scans = self._scan_log.scans[-SHOWN_SCANS:] if self._scan_log else []
        rows = self._history.rows if self._history else []
        return web.json_response(
            {"rows": rows, "scans": [own.model_dump(mode="json") for own in scans]}
        )

    async def _command(self, request: web.Request) -> web.Response:
        command = parse_command(await request.read())
        if command is None:
            return web.Response(status=400, text="not a command")
        if self._daemon.submit(command) is False:
            return web.Response(status=503, text="too many commands are waiting; try again")
        return web.Response(status=202)


def _tls_context(settings: WebSettings) -> ssl.SSLContext | None:
    if not settings.cert_file:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        cause = getattr(error, "reason", None) or error.strerror
        raise InputError(
            f"cannot load web.cert_file or web.key_file ({cause}); give unencrypted PEM files"
        ) from None
    return context
