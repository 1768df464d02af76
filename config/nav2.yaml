# Puts sdf_node's scan into nav2's local costmap. See docs/obstacles.md.
# Give this file to sdf_node and, after your own parameter file, to nav2.
sdf:
  ros__parameters:
    # The robot's own height and a margin. A lintel above this leaves its doorway open.
    max_obstacle_height: 1.5

local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom
      rolling_window: true
      # A list replaces the one before it. This is nav2_bringup's, with sdf_layer added: if your
      # robot has other layers, name them here.
      plugins: [voxel_layer, sdf_layer, inflation_layer]
      voxel_layer:
        plugin: nav2_costmap_2d::VoxelLayer
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
      # A layer of its own, or a lidar's rays would clear what only the camera sees.
      sdf_layer:
        plugin: nav2_costmap_2d::ObstacleLayer
        max_obstacle_height: 3.0
        observation_sources: scan scan_again
        scan:
          topic: /sdf/scan
          data_type: LaserScan
          marking: true
          clearing: true
          inf_is_valid: true
          # The scan lies at the camera's height, which must be between these two.
          min_obstacle_height: -1.0
          max_obstacle_height: 3.0
          # Under the scan's range_max, or nav2 marks the end of every free beam.
          obstacle_max_range: 4.0
          raytrace_max_range: 5.0
          # The blind zone: where the floor enters the view. Nothing nearer is cleared, because a
          # low obstacle there has only left the view.
          raytrace_min_range: 1.5
        # nav2's rays step over a few cells, which would stay marked. These begin further out, and
        # so step over others.
        scan_again:
          topic: /sdf/scan
          data_type: LaserScan
          marking: false
          clearing: true
          inf_is_valid: true
          min_obstacle_height: -1.0
          max_obstacle_height: 3.0
          raytrace_max_range: 5.0
          raytrace_min_range: 1.65
