# shellcheck shell=bash
# What the scripts share. Sourcing it sets $root to the checkout.

set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)

say() { echo "==> $*" >&2; }

die() {
    echo "error: $*" >&2
    exit 1
}

# Installs those of the given Debian packages that are missing.
apt_install() {
    local package missing=() as_root=()
    if ! command -v dpkg-query >/dev/null; then
        say "This is not Debian or Ubuntu: assuming that the equivalents of $* are installed"
        return
    fi
    for package; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID != 0)); then
        command -v sudo >/dev/null || die "there is no sudo; as root, run: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    say "Installing with apt: ${missing[*]}"
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}"
}

# Installs a lock file from scripts/requirements into .venv.
pip_install_locked() {
    "$root/.venv/bin/python3" -m pip install --quiet --disable-pip-version-check --no-compile \
        --require-hashes --no-deps -r "$root/scripts/requirements/$1"
}

# Keeps DDS on this machine, and in a domain apart from the user's own nodes.
isolate_dds() {
    case $ROS_DISTRO in
    foxy | galactic | humble) export ROS_LOCALHOST_ONLY=1 ;;
    esac
    export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST
    unset ROS_STATIC_PEERS ROS_DISCOVERY_SERVER
    # Domains above 101 overlap Linux's ephemeral ports; 0 is where everybody else is.
    export ROS_DOMAIN_ID=$((1 + $$ % 101))
}
