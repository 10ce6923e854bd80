"""A whole cell: ros2 launch labcell_bringup bringup.launch.py cell:=island [rviz:=true]"""

from dataclasses import fields
from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, SetEnvironmentVariable, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from labcell_bringup.graph import RESTART_DELAY, NodeSpec, Options, graph_of, network_environment
from labcell_bringup.ros.packages import installed
from labcell_inputs import validate
from launch import LaunchContext, LaunchDescription

HELP = {
    "cell": "A cell file, or the name of a shipped cell",
    "driver": "sim, physics, dynamixel or external, in place of the cell file's",
    "port": "Serial port, one for each arm with commas, or emulator",
    "state": "Keeps the journal and results. Give it again to carry on after a crash",
    "speed": "Simulated seconds a second",
    "skip_waits": "Jump over waits in simulation. On, unless a speed is given",
    "web": "Serve the dashboard and the HTTP API",
    "web_host": "Address to serve on. Beyond loopback, set LABCELL_TOKEN",
    "web_port": "By default 8080, or the next that is free",
    "rviz": "Open rviz2",
    "namespace": "The cell's ROS namespace, in place of the cell file's",
    "host": "Start only the nodes that the cell file places on this host",
}


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(each.name, default_value=str(each.default or ""), description=HELP[each.name])
        for each in fields(Options)
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_cell)])


def _cell(context: LaunchContext) -> list[Any]:
    options = validate(Options, {name: value for name in HELP if (value := context.launch_configurations[name])})
    graph = graph_of(options, installed)
    environment = network_environment(graph.cell, options.host)
    return [
        *(SetEnvironmentVariable(name, value) for name, value in environment.items()),
        LogInfo(msg=f"Cell {graph.cell.name}. Its state is in {graph.state}."),
        *map(_node, graph.nodes),
    ]


def _node(node: NodeSpec) -> Node:
    def end_if_refused(event: Any, _: LaunchContext) -> Shutdown | None:
        return Shutdown(reason=f"{node.name} refused to start") if event.returncode == 2 else None

    # A stated type keeps launch from reading text, such as a URDF, as YAML.
    parameters = {name: ParameterValue(value, value_type=type(value)) for name, value in node.parameters.items()}
    return Node(
        package=node.package,
        executable=node.executable,
        name=node.name,
        namespace=f"/{node.namespace}",
        parameters=[parameters] if parameters else None,
        arguments=list(node.arguments),
        output="screen",
        respawn=node.ours,
        respawn_delay=RESTART_DELAY,
        on_exit=end_if_refused,
    )
