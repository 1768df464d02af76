"""What the launch arguments come to. It needs no ROS, so the tests start the node by it too."""

from collections.abc import Mapping

# For each input, the launch arguments that name topics, and the node's own names for each.
TOPICS = {
    "stereo": {
        "left_image": ["left/image_rect", "left/image_raw"],
        "right_image": ["right/image_rect", "right/image_raw"],
        "left_info": ["left/camera_info"],
        "right_info": ["right/camera_info"],
    },
    "mono": {"image": ["image_rect", "image_raw"], "info": ["camera_info"]},
    "side_by_side": {
        "image": ["image_rect", "image_raw"],
        "left_info": ["left/camera_info"],
        "right_info": ["right/camera_info"],
    },
}

# The arguments that each `camera` stands for: its driver's topics under the driver's default names.
CAMERAS = {
    "realsense": {
        "left_image": "/camera/camera/infra1/image_rect_raw",
        "right_image": "/camera/camera/infra2/image_rect_raw",
        "left_info": "/camera/camera/infra1/camera_info",
        "right_info": "/camera/camera/infra2/camera_info",
        "rectified": "true",
    },
    "zed": {
        "left_image": "/zed/zed_node/left/color/rect/image",
        "right_image": "/zed/zed_node/right/color/rect/image",
        "left_info": "/zed/zed_node/left/color/rect/camera_info",
        "right_info": "/zed/zed_node/right/color/rect/camera_info",
        "rectified": "true",
    },
    # The raw images, because the rectified ones have changed their topic from release to release.
    "oak": {
        "left_image": "/oak/left/image_raw",
        "right_image": "/oak/right/image_raw",
        "left_info": "/oak/left/camera_info",
        "right_info": "/oak/right/camera_info",
        "rectified": "false",
    },
}

# The frame that sdf_player gives the built-in scene's poses in.
DEMO_FRAME = "sdf_demo_floor"

# The arguments that `demo` stands for. Only `find: both` keeps the moving box out of the map.
DEMO = {"fixed_frame": DEMO_FRAME, "find": "both"}


def completed(given: Mapping[str, str], demo: bool = False) -> dict[str, str]:
    """The arguments that are not empty, with those that `camera` and `demo` stand for beneath them."""
    camera = given.get("camera", "")
    if camera and camera not in CAMERAS:
        raise ValueError(f"camera:={camera} is unknown: use one of {', '.join(CAMERAS)}, or name the topics")
    return (DEMO if demo else {}) | CAMERAS.get(camera, {}) | {name: value for name, value in given.items() if value}


def tf_remappings(arguments: Mapping[str, str]) -> list[tuple[str, str]]:
    """The rules that move both of TF's topics."""
    topic = arguments.get("tf")
    return [("/tf", topic), ("/tf_static", f"{topic}_static")] if topic else []


def remappings(kind: str, arguments: Mapping[str, str]) -> list[tuple[str, str]]:
    """The rules for the node and the player. `kind` is a key of TOPICS."""
    named = [(argument, names) for argument, names in TOPICS[kind].items() if argument in arguments]
    return [(name, arguments[argument]) for argument, names in named for name in names] + tf_remappings(arguments)


def view_frame(*namespaces: str) -> str:
    """The frame that the node gives RViz to follow, where each namespace lies within the one before it."""
    parts: list[str] = []
    for namespace in namespaces:
        parts = ([] if namespace.startswith("/") else parts) + [part for part in namespace.split("/") if part]
    return "_".join([*parts, "sdf_view"])
