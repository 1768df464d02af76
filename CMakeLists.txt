cmake_minimum_required(VERSION 3.20)
project(twoview_sdf)

include(cmake/requirements.cmake)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)

# What our messages are made of, and what else the node speaks.
set(field_packages builtin_interfaces geometry_msgs shape_msgs std_msgs)
set(node_packages
  diagnostic_msgs nav_msgs rcl_interfaces rosgraph_msgs sensor_msgs std_srvs tf2_msgs visualization_msgs)
foreach(package IN LISTS field_packages node_packages)
  find_package(${package} REQUIRED)
endforeach()

file(GLOB messages CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES ${field_packages})

include(cmake/cargo.cmake)
add_cargo_build(MESSAGES ${messages} PACKAGES ${field_packages} ${node_packages})

install(PROGRAMS "${cargo_output}/sdf_node" "${cargo_output}/sdf_player" DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS "${cargo_output}/sdf" DESTINATION bin)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME})

ament_export_dependencies(rosidl_default_runtime)
ament_package()
