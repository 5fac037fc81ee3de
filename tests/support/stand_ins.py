"""What the stand-ins for devices share. A test sets `fault` to make one misbehave."""

import os
import socketserver
import threading
import time
import tty


class LoopbackServer(socketserver.TCPServer):
    """A device on the network. Call `start` once it is ready to answer."""

    def __init__(self, session):
        super().__init__(("127.0.0.1", 0), session)
        self.port, self.fault = self.server_address[1], ""

    def start(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def close(self):
        self.fault = "unplug"
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        pass  # a client that has gone


class SerialDevice:
    """A device on pseudo-terminals. It runs from the moment that it is made."""

    PORTS = ("ttyUSB0",)

    def __init__(self, folder):
        self.paths, self.fault = [folder / name for name in self.PORTS], ""
        self._closed, self._ends = False, []
        self._plug()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def power_on(self):
        """Called whenever it is plugged in."""

    def serve(self, ports):
        """One short turn of work, on the device's end of each port."""
        raise NotImplementedError

    def close(self):
        self._closed = True
        self._thread.join()
        self._unplug()

    def _plug(self):
        self._ends = [os.openpty() for _ in self.paths]
        for path, (own, other) in zip(self.paths, self._ends, strict=True):
            tty.setraw(other)
            os.set_blocking(own, False)
            path.symlink_to(os.ttyname(other))
        self.power_on()

    def _unplug(self):
        for path, ends in zip(self.paths, self._ends, strict=False):
            path.unlink()
            for end in ends:
                os.close(end)
        self._ends = []

    def _run(self):
        while not self._closed:
            if self.fault == "unplug":
                self._unplug()
            if self.fault in ("unplug", "stall"):
                time.sleep(0.01)
                continue
            if not self._ends:
                self._plug()
            self.serve([own for own, _ in self._ends])
