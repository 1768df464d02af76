# Every parameter of sdf_node, at its default. Copy this file and keep what you change.
/**:
  ros__parameters:
    # A stereo rig, or one moving camera.
    # Allowed: stereo or mono. Read at start-up only.
    input: stereo

    # The images are rectified already and come on image_rect topics. Otherwise they come on
    # image_raw topics and the node rectifies them.
    # Allowed: true or false. Read at start-up only.
    rectified: true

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

    # Planes as homographies, or rigid motions as fundamental matrices. Motions are always
    # between consecutive frames; of a rig, the left ones.
    # Allowed: planes or motions.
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

    # The most keypoints that a frame keeps; the two images of a stereo pair share them. The
    # number of matches follows it.
    # Allowed: an integer from 100 to 20000.
    max_keypoints: 1200

    # SIFT sees a frame reduced to this many pixels, shared likewise. That sets most of its cost.
    # Matches are then refined at full size.
    # Allowed: an integer from 10000 to 8000000.
    feature_pixels: 200000

    # Between consecutive frames, the reference frame moves on only when a later one gives this
    # much parallax, in pixels. With 0 it is always the previous frame.
    # Allowed: a number from 0 to 1000.
    min_parallax: 2.0

    # Plane segments end at this distance from the camera, in metres.
    # Allowed: a number from 0.1 to 1000.
    max_range: 20.0

    # Smaller plane segments are left out, in square metres.
    # Allowed: a number from 0 to 1000.
    min_area: 0.05

    # The distance between neighbouring points of the cloud, in metres.
    # Allowed: a number from 0.01 to 10.
    cloud_spacing: 0.05

    # The most threads at work, or 0 to use every core. With more than one, two frames overlap
    # and share them. Results do not depend on it.
    # Allowed: an integer from 0 to 256.
    threads: 0
