"""The launch description behind the launch file of each kind of input."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.conditions import IfCondition
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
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
    "side_by_side": {
        "image": ["image_rect", "image_raw"],
        "left_info": ["left/camera_info"],
        "right_info": ["right/camera_info"],
    },
}

# The frame that sdf_player gives the built-in scene's poses in.
DEMO_FRAME = "sdf_demo_floor"

# Name, default and description. An empty default leaves the matter to the parameter file.
ARGUMENTS = [
    ("namespace", "", "Of the node, and of every topic name without a leading slash."),
    ("params_file", str(CONFIG / "sdf.yaml"), "The node's parameter file."),
    ("rectified", "", "true or false, overriding the parameter file."),
    ("use_sim_time", "", "true or false, overriding the parameter file."),
    ("fixed_frame", "", "The TF frame of poses and the map, overriding the parameter file."),
    ("demo", "false", f"Also play the built-in scene in a loop, and map it in {DEMO_FRAME}."),
    ("rviz", "false", "Also start RViz 2."),
    ("rviz_frame", "", f"RViz's fixed frame. By default it is fixed_frame, or else {DEMO_FRAME}."),
]


def describe(kind: str) -> LaunchDescription:
    """The description for one kind of input, a key of TOPICS."""
    topics = [
        (argument, "", f"The topic to read in place of {' or '.join(names)}.")
        for argument, names in TOPICS[kind].items()
    ]
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in ARGUMENTS + topics
    ]
    # Outside a group, our defaults would become the arguments of whatever is included after us.
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=_nodes, args=[kind])])])


def _nodes(context: LaunchContext, kind: str) -> list[Action]:
    given = context.launch_configurations
    # launch_ros would only warn, and run the node on its defaults.
    if not Path(given["params_file"]).is_file():
        raise FileNotFoundError(f"params_file: there is no file {given['params_file']}")

    overrides = {"input": kind} | {
        name: IfCondition(given[name]).evaluate(context) for name in ("rectified", "use_sim_time") if given[name]
    }
    demo = IfCondition(given["demo"]).evaluate(context)
    fixed_frame = given["fixed_frame"] or (DEMO_FRAME if demo else "")
    poses = {"fixed_frame": ParameterValue(fixed_frame, value_type=str)} if fixed_frame else {}
    shared = {
        "package": PACKAGE,
        "namespace": given["namespace"] or None,
        "output": "screen",
        "remappings": [
            (name, given[argument]) for argument, names in TOPICS[kind].items() for name in names if given[argument]
        ],
    }
    nodes: list[Action] = [Node(executable="sdf_node", parameters=[given["params_file"], overrides | poses], **shared)]
    if demo:
        nodes.append(Node(executable="sdf_player", parameters=[overrides, {"loop": True}], **shared))
    if IfCondition(given["rviz"]).evaluate(context):
        nodes.append(_rviz(given))
    return nodes


def _rviz(given: dict[str, str]) -> Action:
    # A package found missing only once the node has started would leave the node running.
    FindPackagePrefix("rviz2").find("rviz2")
    # The RViz config names its topics relatively, so it follows the node into any namespace.
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=given["namespace"] or None,
        arguments=["-d", str(CONFIG / "sdf.rviz"), "-f", given["rviz_frame"] or given["fixed_frame"] or DEMO_FRAME],
        ros_arguments=["-p", f"use_sim_time:={given['use_sim_time'] or 'false'}"],
    )
