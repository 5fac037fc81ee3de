"""Which broker, and its login: the config's `mqtt`."""

import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from vitalradar_hal import InputError
from vitalradar_hal.optional import require

from ..daemon.broker_check import check_broker
from ..outputs.mqtt.client import BrokerError, LoginRefused
from .dialogue import Dialogue, say
from .draft import Draft

LISTEN_S = 2.0
# Home Assistant announces only itself. Its broker, if it has one, is on the usual port.
SERVICES = {
    "_mqtt._tcp.local.": "{host}:{port}",
    "_secure-mqtt._tcp.local.": "mqtts://{host}:{port}",
    "_home-assistant._tcp.local.": "{host}:1883",
}
NAME_SERVICES = Path("/etc/nsswitch.conf")
THIS_BOARD, ANOTHER = "127.0.0.1", "another address"
BROKERS_OWN = {"enabled", "host", "port", "protocol", "username", "password_file"}
BROKERS_OWN |= {"tls", "ca_file", "cert_file", "key_file"}


def announced() -> dict[str, str]:
    """The addresses of brokers that announce themselves by mDNS, each by its name."""
    zeroconf, found = require("zeroconf", "mdns"), {}
    heard: set[tuple[str, str]] = set()

    def hear(service_type: str, name: str, **_: Any) -> None:
        heard.add((service_type, name))

    # A name outlasts a new lease of the address, but not every system can look it up.
    knows_names = NAME_SERVICES.exists() and b"mdns" in NAME_SERVICES.read_bytes()
    with suppress(OSError, RuntimeError), closing(zeroconf.Zeroconf()) as network:
        browser = zeroconf.ServiceBrowser(network, list(SERVICES), handlers=[hear])
        time.sleep(LISTEN_S)
        browser.cancel()
        for service_type, name in sorted(heard)[:8]:
            info = network.get_service_info(service_type, name, timeout=500)
            if addresses := info and info.parsed_addresses(zeroconf.IPVersion.V4Only):
                host = info.server.rstrip(".") if knows_names else addresses[0]
                address = SERVICES[service_type].format(host=host, port=info.port)
                found[name.removesuffix(f".{service_type}")] = address
    return found


def choose_broker(
    dialogue: Dialogue, draft: Draft, address: str | None, login: dict[str, Any]
) -> None:
    """Asks for a login only if the broker wants one, and again until the broker works."""
    mqtt = draft.section("mqtt")
    is_kept = not address and bool(mqtt)
    if is_kept and dialogue.is_attended:
        own = draft.config().mqtt
        now = f"the broker {own.host}:{own.port}" if own.enabled else "MQTT switched off"
        is_kept = dialogue.confirm(f"Keep {now}?", True)
    while True:
        try:
            if not is_kept:
                _set_address(draft, address or _ask_address(dialogue))
            mqtt |= login
            if draft.config().mqtt.enabled:
                say(f"Broker: {_check(dialogue, draft)}")
            return
        except (BrokerError, InputError) as error:
            if address or not dialogue.is_attended:
                raise InputError(str(error)) from None
            say(f"That does not work: {error}")
            if isinstance(error, BrokerError) and dialogue.confirm("Keep it all the same?", False):
                return
            is_kept = False


def _set_address(draft: Draft, address: str) -> None:
    """Another broker gets none of the old one's login."""
    mqtt, before = draft.section("mqtt"), None
    with suppress(InputError):
        before = draft.config().mqtt
    reach = {key: mqtt.pop(key) for key in list(mqtt) if key in BROKERS_OWN}
    mqtt["host"] = address
    now = draft.config().mqtt
    if before and (before.host, before.port) == (now.host, now.port):
        mqtt |= {key: value for key, value in reach.items() if key not in ("host", "enabled")}


def _ask_address(dialogue: Dialogue) -> str:
    """Vital signs go to another machine only if someone chooses it."""
    found: dict[str, str] = {}
    try:
        found = announced() if dialogue.is_attended else {}
    except InputError as error:
        say(f"Brokers are not searched for: {error}")
    choices = {f"{address} ({name})": address for name, address in found.items()}
    choices |= {f"{THIS_BOARD} (this board)": THIS_BOARD, ANOTHER: ""}
    question = "Which MQTT broker? For Home Assistant, take the one that it uses."
    chosen = dialogue.choose(question, choices, "--broker", next(iter(choices)))
    return chosen or dialogue.ask("Its name, name:port or mqtts://name:", "--broker")


def _check(dialogue: Dialogue, draft: Draft) -> str:
    while True:
        try:
            return check_broker(draft.config())
        except LoginRefused as error:
            if not dialogue.is_attended:
                raise InputError(f"{error}; pass --username and --password-file") from None
            say("The broker wants a login, or another one. Leave the name blank to give up.")
            if not (name := dialogue.ask("User name:", "--username", "")):
                raise
            password = draft.add_secret("mqtt-password", dialogue.ask_secret("Password:"))
            draft.section("mqtt").update(username=name, password_file=password)
