# Stops the build at once, with the remedy, where cargo would fail much later and obscurely.
# It also runs by itself: cmake -P cmake/requirements.cmake
#
# Sets CARGO, and `r2r_distro`: the name under which the r2r crate knows the sourced ROS 2.

set(rustup_remedy "Install Rust with rustup (https://rustup.rs), or run 'rustup update' if you have it.")

find_program(CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT CARGO)
  message(FATAL_ERROR "cargo was not found. ${rustup_remedy}")
endif()

file(STRINGS "${CMAKE_CURRENT_LIST_DIR}/../Cargo.toml" rust_needed REGEX "^rust-version")
string(REGEX MATCH "[0-9.]+" rust_needed "${rust_needed}")
execute_process(COMMAND "${CARGO}" --version
  WORKING_DIRECTORY "${CMAKE_CURRENT_LIST_DIR}" OUTPUT_VARIABLE rust_found ERROR_QUIET)
string(REGEX MATCH "[0-9]+\\.[0-9.]+" rust_found "${rust_found}")
if(NOT rust_found OR rust_found VERSION_LESS rust_needed)
  set(found "${CARGO} is version ${rust_found}")
  if(NOT rust_found)
    set(found "${CARGO} does not run")
  endif()
  # The next try must look again, as rustup installs its cargo elsewhere.
  unset(CARGO CACHE)
  message(FATAL_ERROR "This package needs Rust ${rust_needed} or later, but ${found}. ${rustup_remedy}")
endif()

set(r2r_distro "$ENV{ROS_DISTRO}")
if(r2r_distro STREQUAL "kilted")
  # r2r lacks this name. It reads the types from the installed headers, and uses the name only to
  # know which QoS policies there are. Kilted has those of Jazzy.
  set(r2r_distro jazzy)
elseif(NOT r2r_distro)
  if(NOT CMAKE_SCRIPT_MODE_FILE)
    message(FATAL_ERROR "ROS_DISTRO is not set. Source ROS 2 first, as in 'source /opt/ros/jazzy/setup.bash'.")
  endif()
elseif(NOT r2r_distro MATCHES "^(humble|iron|jazzy|lyrical)$")
  message(FATAL_ERROR
    "ROS 2 '${r2r_distro}' is not supported. Source Humble, Iron, Jazzy, Kilted or Lyrical, "
    "or build the sdf command alone, which needs no ROS: cargo install --locked --path .")
endif()
