#!/bin/sh
# Installs or upgrades the daemon from this checkout. Running it again keeps the config and state.
#
#   sudo systemd/install.sh [EXTRAS]      all by default; or fewer, such as spi or serial,gpio
#
# With ROOT set to a folder, it only lays the files out there, and installs no Python packages.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
root=${ROOT:-}

if [ -z "$root" ]; then
    [ "$(id -u)" = 0 ] || { echo "install.sh: run it with sudo" >&2; exit 2; }
    [ -f "$here/../pyproject.toml" ] || { echo "install.sh: run it from a checkout" >&2; exit 2; }
    umask 022 # the daemon's user must read what is installed
    echo "Installing into /opt/vitalradar. On a small board this takes some minutes."
    "${PYTHON:-python3}" -m venv /opt/vitalradar
    /opt/vitalradar/bin/pip install --quiet "$here/..[${1:-all}]"
    ln -sf /opt/vitalradar/bin/vitalradar /usr/local/bin/vitalradar
fi

for unit in vitalradar.service vitalradar@.service; do
    install -D -m 644 "$here/$unit" "$root/etc/systemd/system/$unit"
done
install -D -m 644 "$here/vitalradar.sysusers" "$root/etc/sysusers.d/vitalradar.conf"
install -D -m 644 "$here/60-vitalradar.rules" "$root/etc/udev/rules.d/60-vitalradar.rules"
config=$root/etc/vitalradar/config.yaml
# The first config is of a real radar: a simulated driver must never be taken for a well one.
[ -e "$config" ] || install -D -m 644 "$here/../config/mcp3208.yaml" "$config"

if [ -z "$root" ]; then
    systemd-sysusers vitalradar.conf
    install -d -m 750 -o vitalradar -g vitalradar /var/lib/vitalradar
    udevadm control --reload
    udevadm trigger --subsystem-match=spidev --subsystem-match=gpio --subsystem-match=usb \
        --subsystem-match=iio
    systemctl daemon-reload
    systemctl try-restart vitalradar 'vitalradar@*'
fi

echo "Installed. Next, to find the radar and start the service: sudo vitalradar setup"
if [ -t 0 ] && [ -t 1 ]; then
    # A service that runs already has only been upgraded.
    if systemctl --quiet is-active vitalradar 2> /dev/null; then usual=n hint=y/N; else usual=y hint=Y/n; fi
    printf 'Run it now? [%s] ' "$hint"
    read -r answer || answer=n
    case ${answer:-$usual} in [Yy]*) exec "$root/opt/vitalradar/bin/vitalradar" setup ;; esac
fi
