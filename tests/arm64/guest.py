"""A whole arm64 machine under qemu, with no network, driven through qemu's guest agent."""

import base64
import json
import socket
import subprocess
import time
from contextlib import suppress

BOOT_S = 900


def qemu(folder, drive, start="/sbin/init"):
    """A Cortex-A53, as in a Pi Zero 2 W."""
    return [
        *("qemu-system-aarch64", "-machine", "virt", "-cpu", "cortex-a53", "-smp", "2", "-m", "2G"),
        *("-nic", "none", "-display", "none", "-serial", f"file:{folder / 'console'}"),
        *("-kernel", folder / "kernel", "-initrd", folder / "initramfs"),
        *("-append", f"console=ttyAMA0 quiet mitigations=off panic=1 start={start}"),
        *("-drive", f"if=virtio,{drive}", "-device", "virtio-rng-pci,romfile="),
    ]


class Guest:
    """`shared` appears at /mnt. `plug` shows the pseudo-terminal `serial` as a USB adapter."""

    def __init__(self, folder, disk, shared, serial):
        self._agent, self._monitor = disk.with_name("agent"), disk.with_name("monitor")
        self._process = None
        self._command = [
            *qemu(folder, f"file={disk},format=qcow2"),
            *("-virtfs", f"local,path={shared},mount_tag=host,security_model=none,readonly=on"),
            *("-chardev", f"socket,id=agent,path={self._agent},server=on,wait=off"),
            *("-device", "virtio-serial-pci"),
            *("-device", "virtserialport,chardev=agent,name=org.qemu.guest_agent.0"),
            *("-chardev", f"serial,id=radar,path={serial}", "-device", "qemu-xhci"),
            *("-monitor", f"unix:{self._monitor},server=on,wait=off"),
        ]

    def power_on(self):
        self._process = subprocess.Popen(self._command, stdin=subprocess.DEVNULL)
        self._wait_for_boot()

    def pull_the_plug(self):
        self._process.kill()
        self._process.wait()

    def plug(self):
        with socket.socket(socket.AF_UNIX) as link:
            link.connect(str(self._monitor))
            link.sendall(b"device_add usb-serial,chardev=radar,serial=RADAR1\n")
            self.sh("until ls /dev/serial/by-id/*; do sleep 1; done", timeout_s=120)

    def reboot(self):
        before = self._boot_id()
        self.sh("systemd-run --on-active=1 systemctl reboot")
        self._wait_for_boot(before)

    def sh(self, script, timeout_s=600, check=True):
        """What the script printed on both streams."""
        arguments = {"path": "/bin/sh", "arg": ["-ec", f"exec 2>&1; {script}"]}
        pid = self._ask("guest-exec", **arguments, **{"capture-output": True})["pid"]
        deadline = time.monotonic() + timeout_s
        while not (status := self._ask("guest-exec-status", pid=pid))["exited"]:
            assert time.monotonic() < deadline, f"`{script}` takes over {timeout_s} s"
            time.sleep(0.5)
        output = base64.b64decode(status.get("out-data", "")).decode()
        assert not check or status.get("exitcode") == 0, f"`{script}` failed:\n{output}"
        return output.strip()

    def _boot_id(self):
        return self.sh("cat /proc/sys/kernel/random/boot_id")

    def _wait_for_boot(self, before=None):
        deadline = time.monotonic() + BOOT_S
        while self._process.poll() is None and time.monotonic() < deadline:
            with suppress(OSError, KeyError, ValueError):
                self._ask("guest-ping", timeout_s=3)
                if self._boot_id() != before:
                    self.sh("mount -t 9p -o trans=virtio,ro,msize=512000 host /mnt")
                    return
            time.sleep(1)
        raise AssertionError("the guest does not boot; see the file `console`")

    def _ask(self, command, timeout_s=60, **arguments):
        mark = time.monotonic_ns()
        with socket.socket(socket.AF_UNIX) as link:
            link.settimeout(timeout_s)
            link.connect(str(self._agent))
            request = {"execute": command, "arguments": arguments, "id": mark}
            link.sendall(json.dumps(request).encode() + b"\n")
            # Answers to requests that timed out may come first.
            for line in link.makefile():
                if (answer := json.loads(line)).get("id") == mark:
                    return answer["return"]
        raise ConnectionError
