"""Builds a Debian arm64 disk, kernel and initramfs from Debian's own packages.

No foreign program runs on the host: the packages are unpacked here and configured by the guest.
"""

import re
import shutil
import subprocess
from pathlib import Path

from tests.arm64.guest import qemu

SUITE, MIRROR = "bookworm", "http://deb.debian.org/debian"
SYSTEM = ["systemd-sysv", "udev", "dbus", "kmod", "sudo", "qemu-guest-agent", "mosquitto-clients"]
BOOT = ["linux-image-arm64", "busybox-static"]
DISK_MODULES = ["virtio_pci", "virtio_blk", "crc32c_generic", "ext4"]
FIRST_BOOT = """#!/bin/sh
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
/debootstrap/debootstrap --second-stage && echo 'the system is configured'
rm -f /var/cache/apt/archives/*.deb /first-boot
sync; mount -t proc proc /proc; echo u > /proc/sysrq-trigger; echo o > /proc/sysrq-trigger; sleep 60
"""


def run(*words, **options):
    return subprocess.run(words, check=True, text=True, stdout=subprocess.PIPE, **options).stdout


def build(folder, packages):
    """Leaves `base.img`, `kernel` and `initramfs` in `folder`, unless they are there already."""
    recipe, wanted = folder / "packages", ",".join(SYSTEM + packages)
    if recipe.exists() and recipe.read_text() == wanted:
        return
    root = folder / "root"
    shutil.rmtree(root, ignore_errors=True)
    root.mkdir(parents=True)
    options = "--foreign", "--arch=arm64", "--variant=minbase", f"--include={wanted}"
    run("debootstrap", *options, SUITE, root, MIRROR)
    _add_kernel(folder, root)
    (root / "etc/hostname").write_text("board\n")
    (root / "etc/hosts").write_text("127.0.0.1 localhost board\n")
    (root / "first-boot").write_text(FIRST_BOOT)
    (root / "first-boot").chmod(0o755)
    disk = folder / "base.img"
    disk.unlink(missing_ok=True)
    run("mke2fs", "-q", "-t", "ext4", "-d", root, disk, "8G")
    shutil.rmtree(root)
    run(*qemu(folder, f"file={disk},format=raw", "/first-boot"), "-no-reboot", timeout=3600)
    assert "the system is configured" in (folder / "console").read_text(), "see the file `console`"
    recipe.write_text(wanted)


def _add_kernel(folder, root):
    unpacked, initramfs = folder / "unpacked", folder / "initramfs.d"
    for deb in _boot_packages(folder / "apt"):
        run("dpkg-deb", "-x", deb, unpacked)
    (kernel,) = unpacked.glob("boot/vmlinuz-*")
    version = kernel.name.removeprefix("vmlinuz-")
    shutil.copy(kernel, folder / "kernel")
    run("depmod", "-b", unpacked, version)
    needed = run("modprobe", "-a", "--show-depends", "-d", unpacked, "-S", version, *DISK_MODULES)
    modules = list(dict.fromkeys(map(Path, re.findall(r"insmod (\S+)", needed))))
    for name in ("root", "dev"):
        (initramfs / name).mkdir(parents=True, exist_ok=True)
    for file in [unpacked / "bin/busybox", *modules]:
        shutil.copy(file, initramfs)
    lines = [
        *(f"insmod /{module.name}" for module in modules),
        "mount -t devtmpfs none /dev",
        "mount -t ext4 /dev/vda /root",
        "mount --move /dev /root/dev",
    ]
    script = "#!/busybox sh\n" + "".join(f"/busybox {line}\n" for line in lines)
    (initramfs / "init").write_text(script + "exec /busybox switch_root /root $start\n")
    (initramfs / "init").chmod(0o755)
    names = "\n".join(path.name for path in initramfs.iterdir())
    run(
        "cpio",
        "--quiet",
        "-o",
        "-H",
        "newc",
        "-O",
        folder / "initramfs",
        cwd=initramfs,
        input=names,
    )
    shutil.move(unpacked / "lib/modules", root / "usr/lib/modules")
    shutil.rmtree(unpacked)
    shutil.rmtree(initramfs)


def _boot_packages(state):
    """By the host's apt, with lists of its own so that the host's stay as they are."""
    (state / "lists/partial").mkdir(parents=True, exist_ok=True)
    settings = {"APT::Architecture": "arm64", "APT::Architectures": "arm64", "Dir::State": state}
    settings |= {"Dir::State::status": "/dev/null", "Dir::Cache": state}
    settings |= {"Dir::Etc::SourceList": state / "sources", "Dir::Etc::SourceParts": "/dev/null"}
    options = [f"-o{key}={value}" for key, value in settings.items()]
    (state / "sources").write_text(f"deb {MIRROR} {SUITE} main\n")
    run("apt-get", *options, "update")
    kernel = re.search(r"Depends: (\S+)", run("apt-cache", *options, "depends", BOOT[0]))[1]
    run("apt-get", *options, "download", kernel, *BOOT[1:], cwd=state)
    yield from state.glob("*.deb")
    shutil.rmtree(state)
