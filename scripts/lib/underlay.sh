# shellcheck shell=bash
# The environment beneath this package: .venv, and the ROS 2 that is either sourced or inside it.

# Puts a folder first in a search path, unless it is there already.
_sdf_prepend() {
    local paths=${!1:-}
    [[ :$paths: == *":$2:"* ]] || export "$1=$2${paths:+:$paths}"
}

# Prints the prefix of the ROS 2 that the user has sourced, if any. $1 is the checkout.
_sdf_sourced_ros() {
    local prefixes prefix
    IFS=: read -ra prefixes <<<"${AMENT_PREFIX_PATH:-}"
    for prefix in "${prefixes[@]}"; do
        if [[ $prefix != "$1/.venv" && -d $prefix/share/rcl ]]; then
            echo "$prefix"
            return
        fi
    done
}

# Exports that environment. $1 is the checkout.
_sdf_use_underlay() {
    local venv=$1/.venv built_on libraries
    built_on=$(cat "$venv/underlay")
    if [[ $built_on != "$(_sdf_sourced_ros "$1")" ]]; then
        echo "This checkout was built on ${built_on:-its private ROS 2}, which is not what this shell has sourced." >&2
        echo "Change shells, or run $1/scripts/setup again." >&2
        return 1
    fi
    _sdf_prepend PATH "$venv/bin"
    [[ -z $built_on ]] || return 0

    export ROS_DISTRO=jazzy ROS_VERSION=2 ROS_PYTHON_VERSION=3
    _sdf_prepend AMENT_PREFIX_PATH "$venv"
    for libraries in "$venv"/lib/python3*/site-packages/ros_*.libs "$venv/lib"; do
        _sdf_prepend LD_LIBRARY_PATH "$libraries"
    done
    # Without this the wheels restart every Python process with its library path shuffled.
    export _ROS_WHEELS_BOOTSTRAP_COMPLETE=1
}
