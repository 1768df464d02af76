# shellcheck shell=bash
# Source this in bash after scripts/setup. It puts sdf, sdf_node, sdf_player and a python3 that
# imports rclpy and twoview_sdf.msg on the PATH.

_sdf_root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
# shellcheck source=scripts/lib/underlay.sh
source "$_sdf_root/scripts/lib/underlay.sh"

if [[ ! -f $_sdf_root/install/local_setup.bash ]]; then
    echo "Nothing is built yet: run $_sdf_root/scripts/setup first." >&2
    return 1
fi
_sdf_use_underlay "$_sdf_root" || return 1

# colcon's script reads unset variables, and extends CMAKE_PREFIX_PATH, upon which a plain
# `cargo build` would compile the OpenCV bindings again.
_sdf_use_install() {
    # shellcheck disable=SC2034
    local - CMAKE_PREFIX_PATH
    set +eu
    # shellcheck source=/dev/null
    source "$_sdf_root/install/local_setup.bash"
}
_sdf_use_install
_sdf_prepend PATH "$_sdf_root/install/lib/twoview_sdf"

unset -f _sdf_use_install
unset _sdf_root
