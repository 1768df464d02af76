# Every parameter of sdf_node, at its default. Copy this file and keep what you change.
/**:
  ros__parameters:
    # A stereo rig, one moving camera, or a rig that sends its left and right image as the two
    # halves of one.
    # Allowed: stereo or mono or side_by_side. Read at start-up only.
    input: stereo

    # The images are rectified already and come on image_rect topics. Otherwise they come on
    # image_raw topics and the node rectifies them.
    # Allowed: true or false. Read at start-up only.
    rectified: true

    # Which camera the images' frame_id stands for, and so the axes of all results in space: that
    # of the images as received, the raw one, or the rectified one.
    # Allowed: images or raw or rectified.
    result_frame: images

    # Take Image messages, or JPEG and PNG CompressedImage messages from each image topic's
    # /compressed subtopic.
    # Allowed: raw or compressed. Read at start-up only.
    transport: raw

    # Of the image subscriptions. Best effort hears every publisher but can lose large images;
    # reliable hears only reliable publishers.
    # Allowed: best_effort or reliable. Read at start-up only.
    reliability: best_effort

    # The most that the stamps of a stereo pair may differ, in seconds. 0 is exact sync.
    # Allowed: a number from 0 to 1.
    sync_tolerance: 0.005

    # The most images of one camera that wait for the other camera's.
    # Allowed: an integer from 1 to 1000.
    queue_size: 10

    # Planes, rigid motions between consecutive frames, or both from one set of features. With a
    # calibrated rig, motions include odometry and moving things in metres.
    # Allowed: planes or motions or both.
    find: planes

    # SDF with a refinement that finds each structure's noise scale, or SDF as published.
    # Allowed: refined or paper.
    method: refined

    # The number of planes or motions, or 0 to find it out.
    # Allowed: an integer from 0 to 64.
    count: 0

    # About how many superpixels an image is divided into.
    # Allowed: an integer from 16 to 2000.
    superpixels: 150

    # The most keypoints that a frame keeps, and about the number of matches published. On a rig,
    # and for the planes of a stream, SIFT only seeds the matches and keeps a sixth of this.
    # Allowed: an integer from 100 to 20000.
    max_keypoints: 1200

    # SIFT sees a frame reduced to this many pixels, or to a sixth of them where it only seeds.
    # Matches are then refined at full size.
    # Allowed: an integer from 10000 to 8000000.
    feature_pixels: 200000

    # Surfaces are measured on images that are halved until they have at most this many pixels.
    # Allowed: an integer from 10000 to 8000000.
    surface_pixels: 700000

    # Between consecutive frames, the reference frame moves on only when a later one gives this
    # much parallax, in pixels. With 0 it is always the previous frame.
    # Allowed: a number from 0 to 1000.
    min_parallax: 2.0

    # Plane segments end at this distance from the camera, in metres.
    # Allowed: a number from 0.1 to 1000.
    max_range: 20.0

    # Smaller plane segments are left out, in square metres.
    # Allowed: a number from 0 to 1000.
    min_area: 0.005

    # Lower things are not obstacles, and shallower drops are not drops, in metres from the
    # floor. Noise raises this limit with distance.
    # Allowed: a number from 0 to 100.
    min_obstacle_height: 0.05

    # Higher things are not obstacles, in metres over the floor.
    # Allowed: a number from 0 to 100.
    max_obstacle_height: 2.0

    # How far the robot's own body reaches ahead of the left camera, in metres. Nothing within
    # the body's outline is an obstacle.
    # Allowed: a number from 0 to 10.
    body_front: 0.0

    # How far the body reaches to the left of the left camera, in metres.
    # Allowed: a number from 0 to 10.
    body_left: 0.0

    # How far the body reaches to the right of the left camera, in metres.
    # Allowed: a number from 0 to 10.
    body_right: 0.0

    # The distance between neighbouring points of the cloud, in metres.
    # Allowed: a number from 0.01 to 10.
    cloud_spacing: 0.05

    # The TF frame that the camera's poses are looked up in and the map is kept in. It must stand
    # still in the world, with z up, as odom does. Empty turns that off.
    # Allowed: a frame's name, or empty.
    fixed_frame: ""

    # The longest that a frame waits for its transforms, in seconds. Then it goes on without
    # them.
    # Allowed: a number from 0 to 2.
    tf_timeout: 0.2

    # The map is loaded from this file at the start, if it exists, and saved to it now and then
    # and at exit.
    # Allowed: a path that ends in .json, or empty. Read at start-up only.
    map_file: ""

    # The frame that the rig's own odometry is given in. It begins where base_frame does, or else
    # at the camera, with x forward and z up.
    # Allowed: a frame's name.
    odom_frame: odom

    # The frame whose motion that odometry gives, such as base_link. TF must tie it rigidly to
    # the camera. Empty is the left camera's optical frame.
    # Allowed: a frame's name, or empty.
    base_frame: ""

    # Also broadcast that odometry on /tf. Leave it off if anything else gives its child frame a
    # parent.
    # Allowed: true or false.
    publish_tf: false

    # The most threads at work, or 0 to use every core. With more than one, two frames overlap
    # and share them. Results do not depend on it.
    # Allowed: an integer from 0 to 256.
    threads: 0
