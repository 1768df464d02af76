# Builds the crate after this package's messages, within one colcon build.
#
# r2r only finds messages that are installed, and ours are not until the build is over. They are
# therefore laid out as a small prefix in the build folder, which cargo is pointed at.

set(default_target_dir "${PROJECT_BINARY_DIR}/target")
if(DEFINED ENV{CARGO_TARGET_DIR})
  set(default_target_dir "$ENV{CARGO_TARGET_DIR}")
endif()
set(CARGO_TARGET_DIR "${default_target_dir}" CACHE PATH "Where cargo keeps what it compiles")

set(cargo_output "${CARGO_TARGET_DIR}/release")
set(message_prefix "${PROJECT_BINARY_DIR}/message_prefix")

# Adds the target `message_prefix`: the index, C headers and C libraries of the given .msg and .srv files.
function(add_message_prefix)
  list(JOIN ARGN "\n" index)
  file(WRITE "${message_prefix}/share/ament_index/resource_index/rosidl_interfaces/${PROJECT_NAME}" "${index}\n")

  set(headers "${message_prefix}/include/${PROJECT_NAME}/${PROJECT_NAME}")
  add_custom_target(message_prefix
    COMMAND ${CMAKE_COMMAND} -E make_directory "${message_prefix}/lib"
    COMMAND ${CMAKE_COMMAND} -E copy_directory "rosidl_generator_c/${PROJECT_NAME}" "${headers}"
    COMMAND ${CMAKE_COMMAND} -E copy_directory "rosidl_typesupport_introspection_c/${PROJECT_NAME}" "${headers}"
    VERBATIM)
  foreach(part generator_c typesupport_c typesupport_introspection_c)
    set(library ${PROJECT_NAME}__rosidl_${part})
    add_dependencies(message_prefix ${library})
    add_custom_command(TARGET message_prefix POST_BUILD
      COMMAND ${CMAKE_COMMAND} -E copy_if_different "$<TARGET_FILE:${library}>" "${message_prefix}/lib"
      VERBATIM)
  endforeach()
endfunction()

# Sets `result` to the given packages and the interface packages that they need, sorted.
function(interface_closure result)
  set(closure ${ARGN})
  foreach(package IN LISTS ARGN)
    foreach(dependency IN LISTS ${package}_RECURSIVE_DEPENDENCIES)
      if(DEFINED ${dependency}_IDL_FILES)
        list(APPEND closure ${dependency})
      endif()
    endforeach()
  endforeach()
  list(REMOVE_DUPLICATES closure)
  list(SORT closure)
  set(${result} ${closure} PARENT_SCOPE)
endfunction()

# Sets `result` to a digest of the given files that ignores comments and spacing.
function(message_digest result)
  set(fields "")
  foreach(message IN LISTS ARGN)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${message}")
    file(READ "${PROJECT_SOURCE_DIR}/${message}" text)
    string(REGEX REPLACE "#[^\n]*|[ \t\r\n]" "" text "${text}")
    string(APPEND fields "${message}:${text}")
  endforeach()
  string(SHA1 digest "${fields}")
  set(${result} ${digest} PARENT_SCOPE)
endfunction()

# Sets `result` to the AMENT_PREFIX_PATH under which cargo finds our messages and the given packages.
#
# An earlier install of this package must not stand in for the messages just built, so those come
# first and its prefix is left out. With --merge-install that prefix may hold a package that we
# need, and then it stays.
function(cargo_prefix_path result)
  string(REPLACE ":" ";" prefixes "$ENV{AMENT_PREFIX_PATH}")
  set(is_shared FALSE)
  foreach(package IN LISTS ARGN ITEMS action_msgs rcl rcl_action rcutils rmw unique_identifier_msgs)
    if(EXISTS "${CMAKE_INSTALL_PREFIX}/share/ament_index/resource_index/packages/${package}")
      set(is_shared TRUE)
    endif()
  endforeach()
  if(NOT is_shared)
    list(REMOVE_ITEM prefixes "${CMAKE_INSTALL_PREFIX}")
  endif()
  list(PREPEND prefixes "${message_prefix}")
  list(JOIN prefixes ":" path)
  set(${result} "${path}" PARENT_SCOPE)
endfunction()

# Builds the executables into `cargo_output`, with bindings for our MESSAGES and for PACKAGES.
# Also writes cargo.sh to the build folder, which runs any cargo command in the same environment.
function(add_cargo_build)
  cmake_parse_arguments(PARSE_ARGV 0 arg "" "" "MESSAGES;PACKAGES")
  add_message_prefix(${arg_MESSAGES})

  # r2r keeps its bindings until its environment changes. Naming the digest among the packages
  # makes it notice an edited message, whose layout would otherwise be silently wrong.
  interface_closure(idl_packages ${arg_PACKAGES})
  message_digest(digest ${arg_MESSAGES})
  cargo_prefix_path(ament_prefix_path ${idl_packages})
  list(APPEND idl_packages ${PROJECT_NAME} digest_${digest})
  configure_file("${CMAKE_CURRENT_FUNCTION_LIST_DIR}/cargo.sh.in" cargo.sh @ONLY)

  add_custom_target(cargo_build ALL
    COMMAND sh "${PROJECT_BINARY_DIR}/cargo.sh" build --release --locked --features ros
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
    USES_TERMINAL VERBATIM)
  add_dependencies(cargo_build message_prefix)
endfunction()
