"""Where an arm's driver is found on ROS. For `driver: external`, the arm's `external` section can say."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from pydantic import Field

from labcell_description import Arm
from labcell_inputs import Section, Spec, find_name, suggest
from labcell_motion.errors import DriverFault

_ROS_NAME = re.compile(r"/?[A-Za-z](?:_?[A-Za-z0-9])*_?(?:/[A-Za-z](?:_?[A-Za-z0-9])*_?)*")


class _ExternalSpec(Spec):
    action: str = ""
    gripper_action: str = ""
    turntable_action: str = ""
    joint_states: str = ""
    joints: dict[str, str] = Field(default_factory=dict)
    watch_only: bool = False


@dataclass(frozen=True)
class External:
    arm: str
    action: str
    gripper_action: str
    turntable_action: str
    joint_states: str
    their_names: dict[str, str]  # of joints, by ours, where the two differ
    watch_only: bool

    @classmethod
    def of(cls, arm: Arm) -> "External":
        """Under any other driver the section is ignored, so that one cell file serves simulation too."""
        spec = (arm.sections.get("external", Section()) if arm.driver == "external" else Section()).read(_ExternalSpec)

        def name(key: str, usual: str) -> str:
            if (given := getattr(spec, key)) and not _ROS_NAME.fullmatch(given):
                raise spec.at(key).error(f'"{given}" is not a ROS name. Write it like /{usual}.')
            return given or f"{arm.name}/{usual}"

        known = [joint.name for joint in arm.robot.model.movable]
        theirs = dict(zip(known, known, strict=True))
        for typed, their_name in spec.joints.items():
            if not (ours := find_name(typed, known)):
                raise spec.at("joints").error(f'{arm.robot.name} has no joint "{typed}". {suggest(typed, known)}')
            theirs[ours] = their_name
        if len(set(theirs.values())) < len(theirs):
            raise spec.at("joints").error("two joints have the same name at the driver. Give each its own.")
        return cls(
            arm.name,
            name("action", "arm_controller/follow_joint_trajectory"),
            name("gripper_action", "gripper_controller/gripper_cmd"),
            name("turntable_action", "turntable_controller/follow_joint_trajectory"),
            name("joint_states", "joint_states"),
            {ours: their_name for ours, their_name in theirs.items() if ours != their_name},
            spec.watch_only,
        )

    def theirs(self, names: Iterable[str]) -> list[str]:
        return [self.their_names.get(name, name) for name in names]

    def ours(self, names: Iterable[str]) -> list[str]:
        """On a shared topic another robot may use a name of ours. Such a joint is left without one."""
        back = dict.fromkeys(self.their_names, "") | {theirs: ours for ours, theirs in self.their_names.items()}
        return [back.get(name, name) for name in names]

    def check_commanded(self) -> None:
        if self.watch_only:
            message = f"{self.arm} is only watched, so it takes no commands. Remove watch_only from the cell file."
            raise DriverFault(message, DriverFault.INVALID_GOAL)
