# robot_localization's ekf_node, fed with the velocities that the node measures:
#
#   ros2 run robot_localization ekf_node --ros-args --params-file ekf.yaml
#
# Give sdf_node this file too, or copy its section. See docs/motions.md.
/**/sdf:
  ros__parameters:
    find: both
    base_frame: base_link
    fixed_frame: odom
    # The filter owns the transform from odom.
    publish_tf: false

/**/ekf_filter_node:
  ros__parameters:
    frequency: 30.0
    # Set this to true for a robot that stays on one level floor.
    two_d_mode: false
    odom_frame: odom
    base_link_frame: base_link
    world_frame: odom
    publish_tf: true

    # Sources are numbered from 0 without a gap, so wheel odometry would be odom1.
    odom0: sdf/odometry
    # Only the velocities are fused. Unlike the pose, they are right after tracking was lost.
    odom0_config: [false, false, false,  # x, y, z
                   false, false, false,  # roll, pitch, yaw
                   true,  true,  true,   # linear velocity
                   true,  true,  true,   # angular velocity
                   false, false, false]  # linear acceleration
    odom0_queue_size: 10

    # A result arrives some 50 to 120 ms after its stamp, and is fused at that stamp.
    smooth_lagged_data: true
    history_length: 1.0
