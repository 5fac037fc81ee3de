"""Which radar, and where: the config's `source`. An unknown port is the user's pick."""

from pathlib import Path
from typing import Any, NamedTuple

from vitalradar_hal import InputError
from vitalradar_hal.devices import discovery
from vitalradar_hal.devices.discovery import Found, Port

from ..config_file import load_document
from ..resources import shipped
from .dialogue import Dialogue, say

Section = dict[str, Any]


class Kind(NamedTuple):
    name: str
    source: Section


KINDS = {
    "a121": Kind("Acconeer A121", {"type": "a121"}),
    "bgt60": Kind("Infineon BGT60TR13C", {"type": "bgt60"}),
    "ti": Kind("TI IWR6843ISK or its kin", {"type": "ti"}),
    "ti-aop": Kind("TI IWR6843AOP", {"type": "ti", "board": "aop"}),
    "ti-ods": Kind("TI IWR6843ODS", {"type": "ti", "board": "ods"}),
    "mr60bha2": Kind("Seeed MR60BHA2", {"type": "mr60bha2", "baud": 115_200}),
    "ld6002": Kind("Hi-Link HLK-LD6002", {"type": "mr60bha2", "baud": 1_382_400}),
    "x4": Kind("Novelda X4", {"type": "x4"}),
    "pluto": Kind("ADALM-Pluto", {"type": "pluto"}),
    **{
        chip: Kind(f"CW module on an {chip.upper()}", {"type": "spi_adc", "chip": chip})
        for chip in ("mcp3208", "ads1256", "ads131m04")
    },
}
PATH_KEYS = {
    **dict.fromkeys(("a121", "mr60bha2", "x4"), ("port",)),
    **dict.fromkeys(("bgt60", "spi_adc"), ("device",)),
    "ti": ("command_port", "data_port"),
}
SWITCH_SPI_ON = "switch SPI on (on a Pi: sudo raspi-config nonint do_spi 0)"


def choose_source(
    dialogue: Dialogue, earlier: Section, kind: str | None, paths: list[Path]
) -> Section:
    """An earlier answer stands while its radar is there, and its other keys while its type does."""
    may_stay = earlier and not (kind or paths) and _is_attached(earlier)
    if may_stay and dialogue.confirm(f"Keep the radar as it is ({earlier['type']})?", True):
        return earlier
    found = [] if kind and paths else discovery.find_radars()
    if kind:
        found = [own for own in found if own.type == KINDS[kind].source["type"]]
    elif paths:
        found = [own for own in found if own.paths[:1] == (_lasting(paths[0]).path,)]
    radar = _pick(dialogue, found)
    if not (kind or radar):
        say("No radar was recognised. One behind a plain serial adapter cannot be.")
    names = {f"{key}: {own.name}": key for key, own in KINDS.items()}
    kind = kind or (radar.type if radar else dialogue.choose("Which is it?", names, "--radar"))
    name, source = KINDS[kind]
    where = _place(dialogue, source["type"], list(radar.paths) if radar else paths, bool(radar))
    say(f"Radar: {name}" + "".join(f" on {path}" for path in list(where.values())[:1]))
    is_same = all(earlier.get(key) == source.get(key) for key in ("type", "chip"))
    kept = {key: value for key, value in earlier.items() if is_same and key not in ("port", "host")}
    return {"type": source["type"]} | _usual(kind) | kept | source | where


def _pick(dialogue: Dialogue, found: list[Found]) -> Found | None:
    if len(found) < 2:
        return found[0] if found else None
    labels = (f"{KINDS[own.type].name} {' '.join(map(str, own.paths[:1]))}" for own in found)
    choices = dict(zip(labels, found, strict=True))
    return dialogue.choose("Which of these radars?", choices, "--radar and --port")


def _usual(kind: str) -> Section:
    """The wiring of the example, which is that of docs/hardware.md."""
    if KINDS[kind].source["type"] not in ("spi_adc", "pluto"):
        return {}
    return dict(load_document(shipped("config") / f"{kind}.yaml")["source"])


def _place(dialogue: Dialogue, source_type: str, paths: list[Path], is_found: bool) -> Section:
    keys = PATH_KEYS.get(source_type, ())
    if not keys or (is_found and not paths):
        return {}
    if keys == ("device",):
        if not (device := paths[0] if paths else discovery.DEV / "spidev0.0").exists():
            raise InputError(f"there is no {device}; {SWITCH_SPI_ON}")
        return {"device": device.absolute()}
    attached = discovery.serial_ports()
    if not (paths or attached):
        raise InputError(
            "there is no serial port; plug the radar in, with a cable that carries data"
        )
    choices = {str(port): port for port in attached}
    ports = list(map(_lasting, paths)) or [dialogue.choose("On which port?", choices, "--port")]
    first = ports[0]
    ports += [own for own in attached if own.usb and own.usb == first.usb and own not in ports]
    if len(ports) < len(keys):
        raise InputError("a TI radar has two ports; pass --port twice, the one for commands first")
    where: Section = {key: port.path for key, port in zip(keys, ports, strict=False)}
    if source_type == "a121" and first.usb and first.usb.ids == discovery.CH340:
        where |= {"baud": 115_200, "flow_control": False}  # SparkFun's board
    return where


def _lasting(path: Path) -> Port:
    if not path.exists():
        raise InputError(f"there is no {path}; plug the radar in, and check --port")
    same = (port for port in discovery.serial_ports() if port.path.resolve() == path.resolve())
    return next(same, Port(path.absolute()))


def _is_attached(source: Section) -> bool:
    keys = PATH_KEYS.get(str(source.get("type")).lower(), ())
    return all(Path(str(source[key])).exists() for key in keys if key in source)
