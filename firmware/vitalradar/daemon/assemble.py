"""Builds a daemon with the outputs that its config asks for."""

import sys

from vitalradar_hal import InputError, Source

from ..config import Config
from ..outputs.black_box import BlackBox
from ..outputs.cab import Cab
from ..outputs.json_lines import JsonLines
from ..outputs.mqtt.output import MqttOutput
from ..outputs.notify.heartbeat import load_heartbeat
from ..outputs.notify.output import NotifyOutput
from ..outputs.notify.services import load_services
from .loop import Daemon

# A file can wait for the broker, so that its first events are not lost; a device cannot.
FIRST_CONNECT_S = 3.0


def open_source(config: Config) -> Source:
    if config.source is None:
        raise InputError("the config has no source; see `vitalradar check-config --example`")
    source = config.source.open()
    return (
        config.accelerometer.beside(source)
        if config.accelerometer and source.speed is None
        else source
    )


def assemble(config: Config, source: Source, stdout: bool) -> Daemon:
    daemon = Daemon(config, source)
    is_file = source.speed is not None
    try:
        if stdout and sys.stdout:
            daemon.outputs.append(JsonLines(sys.stdout.fileno(), is_file, daemon.stop))
        cab, has_seat = config.cab, config.profile != "rescue"
        if cab.lines:
            daemon.outputs.append(Cab(cab, lambda: daemon.journal.states, daemon.submit, has_seat))
        if config.black_box.enabled and config.state_dir:
            daemon.outputs.append(
                BlackBox(config.black_box, config.state_dir, source.info, config.profile)
            )
        if config.web.enabled:
            from ..outputs.web.server import WebPage  # the headless daemon does without its library

            daemon.outputs.append(WebPage(config, source.info, daemon, daemon.scan_log))
        services, heartbeat = load_services(config.notify), load_heartbeat(config.notify)
        daemon.journal.serve([service.name for service in services])
        if services or heartbeat:
            daemon.outputs.append(NotifyOutput(config, daemon.journal, services, heartbeat))
        if config.mqtt.enabled:
            mqtt = MqttOutput(config, daemon.journal, daemon.submit)
            daemon.outputs.append(mqtt)
            if is_file:
                mqtt.tried.wait(FIRST_CONNECT_S)
    except BaseException:
        daemon.close()
        raise
    return daemon
