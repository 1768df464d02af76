<?xml version="1.0" encoding="UTF-8"?>
<!--
  Fast DDS transports for camera images. With its defaults, best-effort messages over about 0.5 MB
  are often lost. Set this for the camera driver and for the node, before either starts:

      export FASTRTPS_DEFAULT_PROFILES_FILE=/path/to/fastdds.xml

  Between machines, Linux must also allow the socket buffers asked for here:

      sysctl -w net.core.rmem_max=16777216 net.core.wmem_max=16777216

  On Humble, ROS_LOCALHOST_ONLY does not confine the UDP transport that this file adds.
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <!-- A publisher's segment must hold every image in flight: 64 MiB is ten of 1920x1080 RGB. -->
    <transport_descriptor>
      <transport_id>large_shared_memory</transport_id>
      <type>SHM</type>
      <segment_size>67108864</segment_size>
      <port_queue_capacity>4096</port_queue_capacity>
    </transport_descriptor>
    <transport_descriptor>
      <transport_id>large_udp</transport_id>
      <type>UDPv4</type>
      <sendBufferSize>16777216</sendBufferSize>
      <receiveBufferSize>16777216</receiveBufferSize>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_images" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>large_shared_memory</transport_id>
        <transport_id>large_udp</transport_id>
      </userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
    </rtps>
  </participant>
</profiles>
