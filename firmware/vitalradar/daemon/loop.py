"""The daemon's loop: blocks and commands in, events out."""

import logging
import math
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from vitalradar_hal import Block, DeviceError, InputError, Source

from ..commands import Acknowledge, Command, NewScan, Seat
from ..config import Config
from ..events import ALARM_NAMES, Alarm, Event, Status
from ..evidence import FAULT_S
from ..monitor.alarms import PRIORITIES
from ..outputs import Output
from ..outputs.alarm_words import whose
from ..outputs.scan_log import ScanLog
from ..processor import Processor
from ..scene.calibration import Calibration
from .acquisition import Acquisition
from .journal import Journal
from .occupancy_file import OccupancyFile
from .state_dir import Claim
from .systemd import Notifier

log = logging.getLogger(__name__)

POLL_S = 0.05
MAX_COMMANDS = 64
# A mishap stays in `status` for this long, so that a regular report carries it.
SHOWN_S = 20
CUT_OFF = "the samples ended while they came in real time; see why their sender stopped"


class Daemon:
    """Add outputs, then `run`. `submit`, `stop` and `reload` may be used from anywhere."""

    def __init__(self, config: Config, source: Source) -> None:
        self.config = config
        self.processor = Processor(source.info, config, Calibration.load(source.info, config))
        self._claim = Claim(config.state_dir, config.device_id)
        self.journal = Journal(config.state_dir, config.mqtt.enabled, config.zone_names)
        for alarm in self.journal.standing():
            self.processor.restore(alarm.alarm, alarm.state, alarm.zone, alarm.target)
        self._occupancy_file = OccupancyFile(config, source.info, self.processor)
        self._occupancy_file.restore()
        self.outputs: list[Output] = []
        self.scan_log = ScanLog(config.state_dir) if config.profile == "rescue" else None
        self.outputs += filter(None, [self.scan_log])
        self.stop = threading.Event()
        self.reload: Callable[[], Config] | None = None
        """Set it to have the alarm limits read again."""
        self._source, self._acquisition = source, Acquisition(source)
        self._commands: queue.Queue[Command] = queue.Queue(MAX_COMMANDS)
        self._notifier = Notifier()
        self._seats: dict[str | None, Seat] = {}
        self._failed_t: dict[Output, float] = {}
        self._dropped_t = -math.inf
        self._load_mark = time.monotonic(), time.process_time()
        self._status: Status | None = None
        self._sensed: tuple[str, ...] = ()  # the processor's own problems

    def submit(self, command: Command) -> bool:
        """False if too many are waiting. The seat's latest state always has room."""
        zone = None if isinstance(command, NewScan | Alarm) else command.zone
        if zone not in (None, *self.config.zone_names):
            log.error("ignored a command for a zone that is not in the config")
            return True
        if isinstance(command, Seat):
            self._seats[zone] = command
            return True
        try:
            self._commands.put_nowait(command)
        except queue.Full:
            self._dropped_t = self.processor.monitor.t
            log.error("too many commands are waiting, and one was dropped; send it again")
            return False
        return True

    def run(self) -> None:
        """Until the source ends or `stop` is set."""
        try:
            self._acquisition.start()
            self._notifier.send("READY=1")
            self._housekeep()
            while not self.stop.is_set() and (block := self._acquisition.take(POLL_S)) is not None:
                self._process(block)
                self._housekeep()
            if not self.stop.is_set():
                self._end_of_samples()
        finally:
            self._notifier.send("STOPPING=1")
            self.close()

    def close(self) -> None:
        # A stuck device and a frozen broker each take their time; they take it side by side.
        with ThreadPoolExecutor(len(self.outputs) + 1) as pool:
            pool.submit(self._acquisition.stop)
            for output in self.outputs:
                pool.submit(self._guarded, output, output.close)
        self._occupancy_file.close()
        self.journal.tidy(now=True)
        self._claim.release()

    def _end_of_samples(self) -> None:
        info = self._source.info
        if self._source.was_cut_off:
            lost = math.ceil((FAULT_S + 1) * info.sample_rate_hz)
            self._process(Block(np.empty((0, info.channels)), lost))
            raise DeviceError(CUT_OFF)
        if self._source.speed is None:
            log.info("the samples have ended, after %d s", self.processor.monitor.t)

    def _process(self, block: Block) -> None:
        for output in self.outputs:
            self._guarded(output, output.samples, block)
        for event in self.processor.push(block):
            self._publish(event)
            self._notifier.progress()
            if self.stop.is_set():
                return

    def _housekeep(self) -> None:
        # No more than are waiting now, so that a flood cannot keep the loop from its samples.
        for _ in range(self._commands.qsize()):
            self._obey(self._commands.get_nowait())
        for zone in list(self._seats):
            self._obey(self._seats.pop(zone))
        if self.reload:
            read, self.reload = self.reload, None
            self._reload(read)
        if self._status and self._status.problems != self._problems():
            self._publish(replace(self._status, t=self.processor.monitor.t, problems=self._sensed))
        self._occupancy_file.update()
        self._notifier.progress()
        self.journal.tidy()

    def _obey(self, command: Command) -> None:
        if isinstance(command, Acknowledge):
            self._acknowledge(command)
        elif isinstance(command, NewScan):
            self.processor.new_scan()
            if self.scan_log:
                self.scan_log.name_next(command.place)
        elif isinstance(command, Seat):
            self.processor.seat(command.occupied, command.zone)
        elif not self.journal.knows(command.alarm, command.zone):
            zone = self.journal.home_of(command)
            self.processor.restore(command.alarm, command.state, zone)
            self._publish(replace(command, priority=PRIORITIES[command.alarm], zone=zone))

    def _acknowledge(self, command: Acknowledge) -> None:
        for name in ALARM_NAMES if command.alarm == "all" else (command.alarm,):
            # An id may be the plain alarm's, or a zone's.
            zones = (command.zone,) if command.zone else (None, *self.config.zone_names)
            meant = [zone for zone in zones if command.id in (None, self.journal.id_of(name, zone))]
            for change in self.processor.acknowledge(name, meant[0]) if meant else ():
                self._publish(change)

    def _reload(self, read: Callable[[], Config]) -> None:
        try:
            config = read()
        except InputError as error:
            log.error("%s; the old limits stay", error, extra={"always": True})
            return
        self.processor.monitor.limits = config.alarms
        self.config = self.config.model_copy(update={"alarms": config.alarms})
        note = "" if config == self.config else "; the other changes need a restart"
        log.info("the alarm limits were reloaded%s", note, extra={"always": True})

    def _publish(self, event: Event) -> None:
        now = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        if isinstance(event, Alarm):
            event = self.journal.record(replace(event, time=event.time or now))
            level = logging.WARNING if event.state == "raised" else logging.INFO
            always = {"always": event.priority == "high"}
            log.log(level, "%s %s%s", event.alarm, event.state, whose(event), extra=always)
        elif isinstance(event, Status):
            self._sensed = event.problems
            event = replace(event, time=now, load=self._load(), problems=self._problems())
            self._status = event
        else:
            event = replace(event, time=now)
        for output in self.outputs:
            self._guarded(output, output.publish, event)
        if isinstance(event, Status):
            self._notifier.send(f"STATUS=source {event.source}; {len(event.problems)} problems")

    def _guarded(self, output: Output, call: Callable[..., None], *arguments: object) -> None:
        try:
            call(*arguments)
        except Exception:
            self._failed_t[output] = self.processor.monitor.t
            log.exception("the output %s failed; the others go on", type(output).__name__)

    def _problems(self) -> tuple[str, ...]:
        found = [
            self._acquisition.problem,
            self._source.remark,
            self.journal.problem,
            *self._sensed,
        ]
        since_t = self.processor.monitor.t - SHOWN_S
        if self._dropped_t > since_t:
            found.append("too many commands came at once, and some were dropped")
        for output in self.outputs:
            failed = f"the output {type(output).__name__} has failed; see the log"
            has_failed = self._failed_t.get(output, -math.inf) > since_t
            found.append(failed if has_failed else output.problem())
        return tuple(filter(None, found))

    def _load(self) -> float:
        (wall, cpu), now = self._load_mark, (time.monotonic(), time.process_time())
        if now[0] - wall < 0.5 and self._status:
            return self._status.load or 0.0
        self._load_mark = now
        return round((now[1] - cpu) / max(now[0] - wall, 1e-3), 3)
