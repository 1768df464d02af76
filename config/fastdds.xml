<?xml version="1.0" encoding="UTF-8"?>
<!--
  Gives a Fast DDS process the shared memory to send images and clouds whole. With the default of
  0.5 MB, a best-effort subscriber loses most messages that are larger.

  It is the sender that needs it. sdf_node and sdf_player apply it by themselves, unless they are
  given another profile or FASTDDS_BUILTIN_TRANSPORTS. For a camera's driver, before it starts:

      export FASTRTPS_DEFAULT_PROFILES_FILE=/path/to/fastdds.xml

  It only adds a transport. The built-in ones stay as FASTDDS_BUILTIN_TRANSPORTS, ROS_LOCALHOST_ONLY
  or ROS_AUTOMATIC_DISCOVERY_RANGE choose them. Leave this file out to go without shared memory.
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <!-- The segment holds all that is in flight. 16 MiB is a pair of 1920x1080 RGB images with room
         to spare, and lets three processes share the 64 MB that Docker gives /dev/shm. -->
    <transport_descriptor>
      <transport_id>large_shared_memory</transport_id>
      <type>SHM</type>
      <segment_size>16777216</segment_size>
      <port_queue_capacity>1024</port_queue_capacity>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_messages" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>large_shared_memory</transport_id>
      </userTransports>
      <useBuiltinTransports>true</useBuiltinTransports>
    </rtps>
  </participant>
</profiles>
