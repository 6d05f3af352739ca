#!/bin/sh
# Installs eegscreen as a service, or upgrades it. Data and settings are never touched.
#   sudo systemd/install.sh [--brainflow-wheel FILE] [--root DIR]
# --root lays the files out under DIR, and leaves users and services alone.
set -eu

fail() { echo "install.sh: $1" >&2; exit 2; }
here=$(cd "$(dirname "$0")" && pwd)
root="" wheel=""
while [ $# -gt 0 ]; do
    [ $# -ge 2 ] || fail "usage: install.sh [--brainflow-wheel FILE] [--root DIR]"
    case $1 in
        --brainflow-wheel) wheel=$2 ;;
        --root) root=$2 ;;
        *) fail "unknown option $1: use --brainflow-wheel FILE or --root DIR" ;;
    esac
    shift 2
done
[ -n "$root" ] || [ "$(id -u)" = 0 ] || fail "run this as root, with sudo"
[ -z "$wheel" ] || [ -f "$wheel" ] || fail "there is no file $wheel"
python3 -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' ||
    fail "Python 3.11 or later is needed, with venv: apt install python3-venv"

umask 022
home=$root/opt/eegscreen data=$root/var/lib/eegscreen
mkdir -p "$home/brainflow"
if [ -n "$wheel" ]; then  # kept, so that an upgrade does not bring back the x86-64 library
    cp "$wheel" "$home/incoming.whl"
    rm -f "$home"/brainflow/*.whl
    mv "$home/incoming.whl" "$home/brainflow/$(basename "$wheel")"
fi

# The new version is built beside the running one, which stays if anything fails.
next=$home/a
[ "$(readlink "$home/current" || true)" != a ] || next=$home/b
python3 -m venv --clear "$next"
"$next/bin/pip" install --quiet --constraint "$here/../constraints.txt" "$here/.."
for built in "$home"/brainflow/*.whl; do
    [ ! -f "$built" ] || "$next/bin/pip" install --quiet --force-reinstall --no-deps "$built"
done
"$next/bin/python" -c 'from eegscreen.models.bundle import load_models; load_models()'
ln -sfn "$(basename "$next")" "$home/switching"
mv -T "$home/switching" "$home/current"

install -D -m 644 "$here/eegscreen.service" "$root/etc/systemd/system/eegscreen.service"
install -D -m 644 "$here/99-eegscreen.rules" "$root/etc/udev/rules.d/99-eegscreen.rules"
install -D -m 755 "$here/eegscreen" "$root/usr/local/bin/eegscreen"
install -d -m 700 "$data"
[ -e "$data/config.toml" ] || install -m 600 "$here/config.toml" "$data/config.toml"
if [ -z "$root" ]; then
    id eegscreen >/dev/null 2>&1 ||
        useradd --system --home-dir "$data" --shell /usr/sbin/nologin --groups dialout eegscreen
    chown -R eegscreen: "$data"
    udevadm control --reload && udevadm trigger --action=add --subsystem-match=tty --subsystem-match=usb-serial
    systemctl daemon-reload
    systemctl enable eegscreen
    systemctl restart eegscreen
fi
echo "Installed. Next: sudo eegscreen user add NAME --role admin, then sudo eegscreen doctor"
