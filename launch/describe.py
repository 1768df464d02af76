"""The launch description behind the launch file of each kind of input."""

from pathlib import Path
from runpy import run_path
from tempfile import NamedTemporaryFile
from types import SimpleNamespace

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction, RegisterEventHandler
from launch.conditions import IfCondition
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackagePrefix

PACKAGE = "twoview_sdf"
CONFIG = Path(__file__).parent.parent / "config"

# Launch files are not on Python's path, so they cannot import each other.
plan = SimpleNamespace(**run_path(str(Path(__file__).with_name("plan.py"))))

# Name, default and description. An empty default leaves the matter to the parameter file.
ARGUMENTS = [
    ("namespace", "", "Of the node, and of every topic name without a leading slash."),
    ("params_file", str(CONFIG / "sdf.yaml"), "The node's parameter file. Empty is the default one too."),
    ("find", "", "planes, motions or both, overriding the parameter file."),
    ("rectified", "", "true or false, overriding the parameter file."),
    ("use_sim_time", "", "true or false, overriding the parameter file."),
    ("fixed_frame", "", "The TF frame of poses and the map, overriding the parameter file."),
    ("tf", "", "The topic to use in place of /tf, and with _static in place of /tf_static."),
    ("demo", "false", f"Also play the built-in scene in a loop, and map it in {plan.DEMO_FRAME}."),
    ("rviz", "false", "Also start RViz 2."),
    ("rviz_frame", "", "RViz's fixed frame. By default it is fixed_frame, or else a level one under the camera."),
]
CAMERA = ("camera", "", f"Sets the topics for a camera's driver: {', '.join(plan.CAMERAS)}.")


def describe(kind: str) -> LaunchDescription:
    """The description for one kind of input: stereo, mono or side_by_side."""
    topics = [
        (argument, "", f"The topic to read in place of {' or '.join(names)}.")
        for argument, names in plan.TOPICS[kind].items()
    ]
    declared = [CAMERA] * (kind == "stereo") + ARGUMENTS + topics
    arguments = [DeclareLaunchArgument(name, default_value=value, description=text) for name, value, text in declared]
    nodes = OpaqueFunction(function=_nodes, args=[kind, [name for name, _, _ in declared]])
    # Outside a group, our defaults would become the arguments of whatever is included after us.
    return LaunchDescription([GroupAction([*arguments, nodes])])


def _nodes(context: LaunchContext, kind: str, names: list[str]) -> list[Action]:
    def is_true(text: str) -> bool:
        return bool(IfCondition(text).evaluate(context))

    demo = is_true(context.launch_configurations["demo"])
    given = plan.completed({name: context.launch_configurations[name] for name in names}, demo)
    params_file = given.get("params_file", str(CONFIG / "sdf.yaml"))
    # launch_ros would only warn, and run the node on its defaults.
    if not Path(params_file).is_file():
        raise FileNotFoundError(f"params_file: there is no file {params_file}")

    overrides = {"input": kind} | {
        name: is_true(given[name]) for name in ("rectified", "use_sim_time") if name in given
    }
    own = {name: ParameterValue(given[name], value_type=str) for name in ("fixed_frame", "find") if name in given}
    shared = {
        "package": PACKAGE,
        "namespace": given.get("namespace"),
        "output": "screen",
        "remappings": plan.remappings(kind, given),
    }
    nodes: list[Action] = [Node(executable="sdf_node", parameters=[params_file, overrides | own], **shared)]
    if demo:
        nodes.append(Node(executable="sdf_player", parameters=[overrides, {"loop": True}], **shared))
    if is_true(given["rviz"]):
        nodes += _rviz(context, given)
    return nodes


def _rviz(context: LaunchContext, given: dict[str, str]) -> list[Action]:
    # A package found missing only once the node has started would leave the node running.
    FindPackagePrefix("rviz2").find("rviz2")
    # The config's topics are relative and follow the node into any namespace, but frames are not.
    view = plan.view_frame(context.launch_configurations.get("ros_namespace", ""), given.get("namespace", ""))
    with NamedTemporaryFile("w", prefix="sdf_", suffix=".rviz", delete=False) as config:
        config.write((CONFIG / "sdf.rviz").read_text().replace(plan.view_frame(), view))
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        namespace=given.get("namespace"),
        arguments=["-d", config.name, "-f", given.get("rviz_frame") or given.get("fixed_frame") or view],
        # Without the argument, a parent launch file's SetParameter applies.
        ros_arguments=["-p", f"use_sim_time:={given['use_sim_time']}"] if "use_sim_time" in given else [],
        remappings=plan.tf_remappings(given),
    )
    tidy = OnShutdown(on_shutdown=lambda *_: Path(config.name).unlink(missing_ok=True))
    return [RegisterEventHandler(tidy), rviz]
