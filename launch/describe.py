"""The launch description behind stereo.launch.py and mono.launch.py."""

import math
from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackagePrefix

PACKAGE = "twoview_sdf"
CONFIG = Path(__file__).parent.parent / "config"

# For each input, the launch arguments that name topics, and the node's own names for each.
TOPICS = {
    "stereo": {
        "left_image": ["left/image_rect", "left/image_raw"],
        "right_image": ["right/image_rect", "right/image_raw"],
        "left_info": ["left/camera_info"],
        "right_info": ["right/camera_info"],
    },
    "mono": {"image": ["image_rect", "image_raw"], "info": ["camera_info"]},
}

# Where the built-in scene's left camera is above its floor: 1.2 m up, looking 0.2 rad down.
DEMO_TRANSFORM = {
    "--frame-id": "sdf_demo_floor",
    "--child-frame-id": "sdf_demo_camera",
    "--z": "1.2",
    "--roll": str(-math.pi / 2 - 0.2),
    "--yaw": str(-math.pi / 2),
}

# Name, default and description. An empty default leaves the matter to the parameter file.
ARGUMENTS = [
    ("namespace", "", "Of the node, and of every topic name without a leading slash."),
    ("params_file", str(CONFIG / "sdf.yaml"), "The node's parameter file."),
    ("rectified", "", "true or false, overriding the parameter file."),
    ("use_sim_time", "", "true or false, overriding the parameter file."),
    ("demo", "false", "Also play the built-in scene, in a loop."),
    ("rviz", "false", "Also start RViz 2, and the static transform of the built-in scene."),
    ("fixed_frame", DEMO_TRANSFORM["--frame-id"], "RViz's fixed frame."),
]


def describe(kind: str) -> LaunchDescription:
    """The description for one kind of input, "stereo" or "mono"."""
    topics = [
        (argument, "", f"The topic to read in place of {' or '.join(names)}.")
        for argument, names in TOPICS[kind].items()
    ]
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in ARGUMENTS + topics
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_nodes, args=[kind])])


def _nodes(context: LaunchContext, kind: str) -> list[Action]:
    given = context.launch_configurations
    # launch_ros would only warn, and run the node on its defaults.
    if not Path(given["params_file"]).is_file():
        raise FileNotFoundError(f"params_file: there is no file {given['params_file']}")

    overrides = {"input": kind} | {
        name: IfCondition(given[name]).evaluate(context) for name in ("rectified", "use_sim_time") if given[name]
    }
    # With DDS's default buffers, best effort would lose most of the scene's large images.
    delivery = {"reliability": "reliable"} if IfCondition(given["demo"]).evaluate(context) else {}
    shared = {
        "package": PACKAGE,
        "namespace": given["namespace"] or None,
        "output": "screen",
        "remappings": [
            (name, given[argument]) for argument, names in TOPICS[kind].items() for name in names if given[argument]
        ],
    }
    return [
        Node(executable="sdf_node", parameters=[given["params_file"], overrides | delivery], **shared),
        Node(
            executable="sdf_player",
            parameters=[overrides, {"loop": True}],
            condition=IfCondition(given["demo"]),
            **shared,
        ),
        *(_rviz(given) if IfCondition(given["rviz"]).evaluate(context) else []),
    ]


def _rviz(given: dict[str, str]) -> list[Action]:
    # A package found missing only once the node has started would leave the node running.
    for package in ("rviz2", "tf2_ros"):
        FindPackagePrefix(package).find(package)
    # The RViz config names its topics relatively, so it follows the node into any namespace.
    namespace = given["namespace"] or None
    return [
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=namespace,
            arguments=["-d", str(CONFIG / "sdf.rviz"), "-f", given["fixed_frame"]],
            ros_arguments=["-p", f"use_sim_time:={given['use_sim_time'] or 'false'}"],
        ),
        Node(
            package="tf2_ros",
            executable="static_transform_publisher",
            namespace=namespace,
            arguments=[word for option in DEMO_TRANSFORM.items() for word in option],
        ),
    ]
