"""The config's schema. A key's docstring is its description in `check-config --schema`."""

import ipaddress
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args
from urllib.parse import unquote, urlsplit

from pydantic import (
    Field,
    SerializeAsAny,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from vitalradar_hal import Settings, SourceSettings
from vitalradar_hal.devices.accelerometer import AccelerometerSettings
from vitalradar_hal.devices.spi_bus import spi_lines
from vitalradar_hal.settings import ConfigPath

from .events import AlarmName

__all__ = [
    "PROFILES",
    "AlarmSettings",
    "BlackBoxSettings",
    "CabSettings",
    "Config",
    "Demodulation",
    "DspSettings",
    "Enhancer",
    "Estimator",
    "MqttSettings",
    "NotifySettings",
    "Profile",
    "RescueSettings",
    "VitalsSettings",
    "WebSettings",
    "Zone",
    "is_loopback",
]

Profile = Literal["seat", "room", "rescue"]
Demodulation = Literal["auto", "pca", "ellipse", "doppler", "complex"]
Estimator = Literal[
    "fused",
    "comb",
    "autocorrelation",
    "fft",
    "welch",
    "cyclic_moment2",
    "cyclic_moment3",
    "cyclic_cumulant2",
    "cyclic_cumulant3",
    "music",
    "psns",
]
Enhancer = Literal["none", "is", "cc", "cd", "svd", "bispectrum"]

PROFILES: tuple[Profile, ...] = get_args(Profile)

PROFILE_DEFAULTS: dict[str, dict[str, dict[str, Any]]] = {
    "seat": {},
    "room": {"alarms": {"apnea_s": 20, "no_vitals_s": 20}, "vitals": {"ignore_clutter": True}},
    "rescue": {
        "alarms": {
            "disabled": [
                name
                for name in get_args(AlarmName)
                if name not in ("life_detected", "gone_quiet", "sensor_fault")
            ]
        }
    },
}
"""Where a profile differs from the defaults below."""


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


TLS_PORT = 8883
USES_TLS = {"mqtt": False, "tcp": False, "mqtts": True, "ssl": True, "tls": True}


def _address_parts(address: str) -> dict[str, Any]:
    """The keys that a broker's address holds."""
    with suppress(ValueError):
        ipaddress.ip_address(address)  # one of IPv6 is full of colons
        return {"host": address}
    if not set(address) & set(":/@"):
        return {"host": address}
    try:
        url = urlsplit(address if "://" in address else f"//{address}")
        port = url.port
    except ValueError:
        raise ValueError("has a host that is no address; write name or name:port") from None
    if url.password is not None:
        raise ValueError("has a password in its host; put that in a password_file")
    if url.scheme not in ("", *USES_TLS) or not url.hostname or url.path.strip("/"):
        raise ValueError("has a host that is no MQTT address; write mqtt://name or mqtts://name")
    username = url.username and unquote(url.username)
    found = {"host": url.hostname, "port": port, "username": username}
    # mqtt:// leaves TLS to its own key, as many clients do.
    found["tls"] = USES_TLS.get(url.scheme) or None
    return {key: value for key, value in found.items() if value is not None}


# An infant's heart runs at 90 to 180 a minute (Pediatric Advanced Life Support). Breathing is fast
# from 60 a minute (the WHO's limit under two months), and a pause counts from 20 s.
INFANT_LIMITS = {
    "tachycardia_bpm": 180,
    "bradycardia_bpm": 90,
    "tachypnea_bpm": 60,
    "bradypnea_bpm": 20,
    "apnea_s": 20,
    "no_vitals_s": 20,
}


class AlarmSettings(Settings):
    infant: bool = False
    """Start from an infant's limits: heart 90 to 180, breathing 20 to 60, and pauses of 20 s."""
    apnea_s: float = Field(default=10, ge=5, le=300)
    """Seconds without a breath until `apnea`."""
    no_vitals_s: float = Field(default=10, ge=5, le=300)
    """Seconds without a breath, a heartbeat or a movement until `no_vitals`."""
    vitals_lost_s: float = Field(default=60, ge=20, le=3600)
    """Seconds with someone there but no rate until `vitals_lost`."""
    tachycardia_bpm: float = Field(default=100, ge=30, le=200)
    """A heart rate above this is too fast."""
    bradycardia_bpm: float = Field(default=50, ge=30, le=200)
    """A heart rate below this is too slow."""
    heart_delay_s: float = Field(default=15, ge=1, le=600)
    """For how long the heart rate must be beyond its limit."""
    heart_hysteresis_bpm: float = Field(default=3, ge=0, le=30)
    """How far back inside its limit the heart rate must come."""
    tachypnea_bpm: float = Field(default=25, ge=4, le=90)
    """Breathing at this rate or above is too fast."""
    bradypnea_bpm: float = Field(default=8, ge=4, le=60)
    """Breathing below this rate is too slow."""
    breathing_delay_s: float = Field(default=30, ge=1, le=600)
    """For how long the breathing rate must be beyond its limit."""
    breathing_hysteresis_bpm: float = Field(default=1, ge=0, le=10)
    """How far back inside its limit the breathing rate must come."""
    left_behind_s: float = Field(default=60, ge=10, le=3600)
    """Seat: seconds with someone in an infant's zone, and no adult, until `left_behind`."""
    out_of_bed_s: float | None = Field(default=None, ge=10, le=86400)
    """Room: seconds after the sleeper has left until `out_of_bed`. Off if unset."""
    disabled: tuple[AlarmName, ...] = ()
    """Alarms that are never raised."""

    @model_validator(mode="before")
    @classmethod
    def _start_from_age(cls, given: Any) -> Any:
        with suppress(ValidationError):
            if isinstance(given, dict) and TypeAdapter(bool).validate_python(
                given.get("infant", False)
            ):
                return INFANT_LIMITS | given
        return given

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for sign in ("cardia", "pnea"):
            if getattr(self, f"brady{sign}_bpm") >= getattr(self, f"tachy{sign}_bpm"):
                raise ValueError(f"must have brady{sign}_bpm below tachy{sign}_bpm")
        return self

    def for_infant(self) -> Self:
        """The limits in an infant's zone."""
        return self if self.infant else self.model_copy(update=INFANT_LIMITS | {"infant": True})


MAX_ZONES = 6
Degrees = Annotated[float, Field(ge=-90, le=90)]


class Zone(Settings):
    name: str = Field(pattern=r"^[A-Za-z0-9_-]{1,32}$")
    """1 to 32 letters, digits, - or _; its topics are under zone/<name>/."""
    range_m: tuple[Annotated[float, Field(ge=0, le=1000)], Annotated[float, Field(ge=0, le=1000)]]
    """From where to where, as [near, far]."""
    angle_deg: tuple[Degrees, Degrees] | None = None
    """From straight ahead towards x, as [from, to]. Every angle if unset."""
    infant: bool = False
    """It has an infant's alarm limits, and in a seat raises `left_behind`."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for key, span in (("range_m", self.range_m), ("angle_deg", self.angles_deg)):
            if span[0] >= span[1]:
                raise ValueError(f"must have the lower end of {key} first")
        return self

    @property
    def angles_deg(self) -> tuple[float, float]:
        return self.angle_deg or (-90, 90)

    def holds(self, range_m: float, angle_deg: float) -> bool:
        (near_m, far_m), (low_deg, high_deg) = self.range_m, self.angles_deg
        return near_m <= range_m <= far_m and low_deg <= angle_deg <= high_deg

    def overlaps(self, other: Self) -> bool:
        spans = (self.range_m, other.range_m), (self.angles_deg, other.angles_deg)
        return all(own[0] < theirs[1] and theirs[0] < own[1] for own, theirs in spans)


class VitalsSettings(Settings):
    demodulation: Demodulation = "auto"
    """How I and Q become a displacement, for the plots and the estimators but `fused`."""
    estimator: Estimator = "fused"
    """How the rates are found. `fused` tracks single heartbeats; the rest are for comparison."""
    plugin: str | None = Field(default=None, max_length=64)
    """An estimator that another package has installed, in place of the one above."""
    ignore_clutter: bool = False
    """Expect a home's machines and curtains: movement alone then proves no person."""
    use_accelerometer: bool = True
    """Cancel vibration with the accelerometer, where there is one."""
    lms_step: float = Field(default=0, ge=0, le=1)
    """Low-IF only: the clutter canceller's step per second; 0 is off."""
    min_range_m: float = Field(default=0, ge=0, le=1000)
    """Radargrams only: ignore what is nearer."""
    max_range_m: float = Field(default=1000, gt=0, le=1000)
    """Radargrams only: ignore what is further."""
    reach_m: float = Field(default=2.5, ge=0, le=100)
    """Radargrams only: the radar sees breathing at least this far. An echo that is too weak for
    its range then speaks against a person; 0 is off."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_range_m >= self.max_range_m:
            raise ValueError("must have min_range_m below max_range_m")
        return self


class RescueSettings(Settings):
    false_alarm_rate: float = Field(default=0.002, ge=1e-6, le=0.2)
    """The chance that noise alone gives a target in one scan of `window_s`."""
    window_s: float = Field(default=240, ge=40, le=900)
    """Evidence builds up for this long; after that the oldest is dropped."""
    follow_paths: bool = True
    """Test each range for steady and wandering breathing alike. With false, or with another
    `transform` or `enhancer`, the rescue thesis's map of rate against range decides."""
    transform: Literal["welch", "fft"] = "welch"
    """The map's transform along slow time: 30 s segments, or the whole window at once. Welch with
    is, cc or cd is the modified Welch method."""
    enhancer: Enhancer = "cd"
    """How the map gathers an echo that spreads over several range bins."""
    background: Literal["drift", "exponential"] = "drift"
    """How the static scene is removed: with its drift of gain and timing, or by a running mean."""
    clutter: Literal["bursts", "blank", "svd", "none"] = "bursts"
    """How moving clutter is removed."""
    permittivity: float = Field(default=1, ge=1, le=81)
    """Of the rubble, relative to air; it scales distances and positions."""
    localisation: Literal["toa", "tdoa"] = "toa"
    """tdoa is two-dimensional, needs three receivers, and ignores a delay common to all."""

    @property
    def uses_map(self) -> bool:
        return (self.follow_paths, self.transform, self.enhancer) != (True, "welch", "cd")


class DspSettings(Settings):
    arithmetic: Literal["float", "fixed", "q31", "q15"] = "float"
    """The number format of the FFT, Welch, CC and cumulant kernels; fixed is q31."""


class MqttSettings(Settings):
    enabled: bool = True
    """False leaves only the events on stdout."""
    host: str = Field(default="127.0.0.1", min_length=1, max_length=253)
    """The broker's name or address; also as host:port, or as a URL such as mqtts://host."""
    port: int = Field(default=1883, ge=1, le=65535)
    """The broker's port; 8883 is usual with TLS."""
    protocol: Literal["auto", "5", "3.1.1"] = "auto"
    """The MQTT version; auto tries 5 first."""
    username: str | None = Field(default=None, max_length=256)
    """The login, if the broker wants one."""
    password_file: ConfigPath | None = None
    """A file that holds the password. If unset, the systemd credential mqtt-password is used."""
    tls: bool = False
    """Encrypt, and verify the broker's certificate and name."""
    ca_file: ConfigPath | None = None
    """The authority to trust; the system's if unset."""
    cert_file: ConfigPath | None = None
    """This device's client certificate."""
    key_file: ConfigPath | None = None
    """Its key, if that is not in the same file."""
    commands: bool = True
    """False ignores the command topic."""
    beats: bool = False
    """Publish each heartbeat."""
    home_assistant: bool = True
    """Publish Home Assistant's discovery messages."""
    discovery_prefix: str = Field(default="homeassistant", pattern=r"^[A-Za-z0-9_/-]{1,64}$")
    """1 to 64 letters, digits, -, _ or /; as set in Home Assistant."""

    @model_validator(mode="before")
    @classmethod
    def _split_address(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("host"), str):
            return given
        parts = _address_parts(given["host"])
        for key in parts.keys() & given.keys() - {"host"}:
            with suppress(ValidationError):  # then the key's own check says what is wrong
                if TypeAdapter(type(parts[key])).validate_python(given[key]) != parts[key]:
                    raise ValueError(f"has a host that contradicts its {key}; give that only once")
        usual = {"port": TLS_PORT} if parts.get("tls") else {}
        return usual | parts | given | {"host": parts["host"]}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.ca_file or self.cert_file) and not self.tls:
            raise ValueError("names a certificate, so it needs tls: true")
        if self.key_file and not self.cert_file:
            raise ValueError("has a key_file, so it needs a cert_file")
        if self.password_file and not self.username:
            raise ValueError("has a password_file, so it needs a username")
        return self


class NotifySettings(Settings):
    urls_file: ConfigPath | None = None
    """A file with one Apprise URL on each line, to which alarms are sent. If unset, the systemd
    credential notify-urls is used."""
    repeat_s: float = Field(default=60, ge=1, le=3600)
    """A high alarm is sent again this often, until it is acknowledged or over."""
    heartbeat_url_file: ConfigPath | None = None
    """A file with one URL, which is fetched for as long as the device works. If unset, the systemd
    credential heartbeat-url is used."""
    heartbeat_s: float = Field(default=60, ge=1, le=86400)
    """How often that URL is fetched."""

    @field_validator("urls_file", "heartbeat_url_file", mode="before")
    @classmethod
    def _is_no_url(cls, given: Any) -> Any:
        if "://" in str(given):
            raise ValueError("is a URL, which is a secret; put it in a file, and name that here")
        return given


class CabSettings(Settings):
    gpio_chip: Path = Path("header")
    """The chip of the lines below: a device, a label, or `header` for the board's own pins."""
    output_line: int | None = Field(default=None, ge=0, le=1023)
    """Energised only while all is well: for a relay that sounds a buzzer when it drops."""
    pulse_hz: float = Field(default=0, ge=0, le=20)
    """While all is well, pulse the output at this rate, for a watchdog relay; 0 is steady."""
    active_low: bool = False
    """True if the relay is energised by a low level."""
    acknowledge_silences: bool = False
    """True lets an acknowledged alarm count as well. Leave it false for a dead-man relay."""
    button_line: int | None = Field(default=None, ge=0, le=1023)
    """A button to ground that acknowledges all alarms."""
    seat_line: int | None = Field(default=None, ge=0, le=1023)
    """A seat switch, to seat_drive_line or else to ground. It overrules the radar."""
    seat_switch: Literal["closes", "opens"] = "closes"
    """What the switch does when someone sits down."""
    seat_drive_line: int | None = Field(default=None, ge=0, le=1023)
    """An output to the switch's common. With it, no fault of the wiring reads as an empty seat."""
    empty_line: int | None = Field(default=None, ge=0, le=1023)
    """A changeover switch's other contact, closed when empty. With it, a broken wire shows."""
    seat_pulled_up: bool = False
    """True states that a resistor pulls up a switch to ground. A Jetson cannot do so itself."""

    @property
    def lines(self) -> dict[str, int]:
        """Those that are wired, by their keys."""
        return {key: line for key, line in self if key.endswith("_line") and line is not None}

    @model_validator(mode="after")
    def _has_a_seat_line(self) -> Self:
        if self.seat_line is None and self.lines.keys() & {"seat_drive_line", "empty_line"}:
            raise ValueError("has a seat_drive_line or an empty_line, so it needs a seat_line")
        if self.empty_line is not None and self.seat_switch == "opens":
            raise ValueError("has an empty_line, so seat_line must be the contact that closes")
        return self


class BlackBoxSettings(Settings):
    enabled: bool = False
    """Save the samples around each alarm, in state_dir/black-box."""
    before_s: float = Field(default=90, ge=10, le=900)
    """A replay needs about a minute before the cause to learn the person."""
    after_s: float = Field(default=30, ge=1, le=900)
    """How much follows the alarm."""
    max_mb: float = Field(default=200, ge=0.1, le=1e6)
    """The oldest clips are deleted to stay under this."""


class WebSettings(Settings):
    enabled: bool = False
    """Serve the live page."""
    host: str = Field(default="127.0.0.1", min_length=1, max_length=253)
    """The address to listen on. Any but loopback needs a token_file."""
    port: int = Field(default=8080, ge=0, le=65535)
    """0 takes a free one."""
    token_file: ConfigPath | None = None
    """Holds a secret of 16 or more letters and digits, which the page's address must carry."""
    cert_file: ConfigPath | None = None
    """A certificate, in PEM, to serve the page over TLS. A phone stays awake only then."""
    key_file: ConfigPath | None = None
    """Its key, if that is not in the same file."""
    history: bool = True
    """Keep 12 hours of rates and alarms for the page's trends, also in state_dir."""


class Config(Settings):
    profile: Profile = "seat"
    """The use, which sets the defaults of the other keys."""
    device_id: str = Field(default="vitalradar", pattern=r"^[A-Za-z0-9_-]{1,64}$")
    """1 to 64 letters, digits, - or _; topics are under vitalradar/<device_id>/."""
    source: SerializeAsAny[SourceSettings] | None = None
    """The radar. `run` needs one; `analyze` reads its files instead."""
    accelerometer: AccelerometerSettings | None = None
    """Beside a live radar, on the same bracket. A recording brings its own."""
    mqtt: MqttSettings = MqttSettings()
    notify: NotifySettings = NotifySettings()
    state_dir: ConfigPath | None = None
    """Where the calibration and the alarm journal are kept."""
    alarms: AlarmSettings = AlarmSettings()
    vitals: VitalsSettings = VitalsSettings()
    zones: tuple[Zone, ...] = Field(default=(), max_length=MAX_ZONES)
    """Seats or sides of a bed, each with its own readings and alarms. The first is the main one."""
    rescue: RescueSettings = RescueSettings()
    dsp: DspSettings = DspSettings()
    cab: CabSettings = CabSettings()
    black_box: BlackBoxSettings = BlackBoxSettings()
    web: WebSettings = WebSettings()

    @property
    def first_zone(self) -> str | None:
        """Whose readings stand for all where only one set can be given."""
        return self.zones[0].name if self.zones else None

    @property
    def zone_names(self) -> tuple[str, ...]:
        return tuple(zone.name for zone in self.zones)

    def alarms_of(self, zone: Zone | None = None) -> tuple[AlarmName, ...]:
        """Those that have a topic: of one zone, or of the whole device."""
        has_child = any(each.infant for each in ([zone] if zone else self.zones))
        is_used = {
            "left_behind": self.profile == "seat" and has_child,
            "out_of_bed": self.profile == "room" and self.alarms.out_of_bed_s is not None,
            **dict.fromkeys(("sensor_fault", "life_detected", "gone_quiet"), zone is None),
        }
        return tuple(name for name in get_args(AlarmName) if is_used.get(name, True))

    @field_validator("source")
    @classmethod
    def _suits_the_profile(
        cls, source: SourceSettings | None, info: ValidationInfo
    ) -> SourceSettings | None:
        return source and source.suited_to(info.data.get("profile", "seat"))

    @model_validator(mode="after")
    def _has_a_place(self) -> Self:
        if self.black_box.enabled and self.state_dir is None:
            raise ValueError("has black_box enabled, so it needs a state_dir")
        if self.web.enabled and not is_loopback(self.web.host) and not self.web.token_file:
            raise ValueError("has a web.host beyond this machine, so it needs a web.token_file")
        return self

    @model_validator(mode="after")
    def _has_distinct_zones(self) -> Self:
        if self.zones and self.profile == "rescue":
            raise ValueError("has zones, which a rescue probe does not use; remove them")
        for one, other in combinations(self.zones, 2):
            if one.name.lower() == other.name.lower():
                raise ValueError(f"has two zones called {other.name}; give each its own name")
            if one.overlaps(other):
                raise ValueError(
                    f"has zones {one.name} and {other.name}, which overlap; "
                    "keep them apart in range_m or in angle_deg"
                )
        return self

    @model_validator(mode="after")
    def _has_a_line_for_each_use(self) -> Self:
        chip, used = self.source.lines_in_use() if self.source else (self.cab.gpio_chip, {})
        if chip != self.cab.gpio_chip and Path("header") not in (chip, self.cab.gpio_chip):
            used = {}
        if self.accelerometer and self.accelerometer.type != "iio":
            used = used | spi_lines(self.accelerometer.device)
            if self.accelerometer.device == getattr(self.source, "device", None):
                raise ValueError(
                    "has the radar and the accelerometer on one SPI device; "
                    "give each a chip select of its own"
                )
        for key, line in self.cab.lines.items():
            if line in used:
                raise ValueError(f"has cab.{key} {line}, which is {used[line]}; take a free line")
            used = used | {line: f"cab.{key}"}
        return self

    @model_validator(mode="before")
    @classmethod
    def _start_from_profile(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        merged = dict(given)
        profile = str(given.get("profile")).lower()
        for section, defaults in PROFILE_DEFAULTS.get(profile, {}).items():
            own = given.get(section, {})
            merged[section] = defaults | own if isinstance(own, dict) else own
        return merged
