"""The room that an arm's changeable tools take. Robot programs give the rest of an arm's `tools` its meaning."""

from pydantic import ConfigDict

from labcell_description import Arm, Shape
from labcell_description.geometry_specs import ShapeSpec
from labcell_inputs import Section, Spec


class _ToolSpec(Spec):
    model_config = ConfigDict(extra="ignore")
    shapes: tuple[ShapeSpec, ...] = ()


def tool_solids(arm: Arm) -> list[Shape]:
    """Of all its tools at once, in the tip's frame: only a running program knows which one is on."""
    tools = arm.sections.get("tools", Section()).read(dict[str, _ToolSpec])
    return [each.shape() for tool in tools.values() for each in tool.shapes if each.solid]
