<?xml version="1.0"?>
<!-- The last link of a five-joint arm: a two-finger gripper that points along z and closes along y. Sizes are estimates.
     `tool0` is the DH table's last frame, `reach` along z, between the fingertips; `tcp` is the same frame. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="finger" params="name side">
    <link name="${name}">
      <xacro:box size="0.020 0.012 0.012" xyz="0 ${side * 0.006} 0.006" colour="steel"/>
      <xacro:box size="0.014 0.005 0.046" xyz="0 ${side * 0.0025} 0.035" colour="steel"/>
    </link>
  </xacro:macro>

  <xacro:macro name="finger_gripper" params="reach colour speed">
    <link name="link_5">
      <xacro:cylinder radius="0.019" length="${reach - 0.142}" xyz="0 0 ${(reach - 0.018) / 2}" colour="steel"/>
      <xacro:box size="0.034 0.076 0.028" xyz="0 0 ${reach - 0.067}" colour="dark"/>
      <xacro:box size="0.035 0.077 0.006" xyz="0 0 ${reach - 0.070}" colour="${colour}" solid="false"/>
    </link>
    <!-- Each finger's inner face is at its joint's value from the middle. -->
    <xacro:finger name="finger_left" side="1"/>
    <xacro:finger name="finger_right" side="-1"/>
    <xacro:prismatic name="finger_left" parent="link_5" child="finger_left" xyz="0 0 ${reach - 0.052}" axis="0 1 0"
                     lower="0.002" upper="0.024" speed="${speed / 2}" effort="40"/>
    <xacro:prismatic name="finger_right" parent="link_5" child="finger_right" xyz="0 0 ${reach - 0.052}" axis="0 -1 0"
                     lower="0.002" upper="0.024" speed="${speed / 2}" effort="40" mimic="finger_left"/>
    <link name="tool0"/>
    <xacro:fixed parent="link_5" child="tool0" xyz="0 0 ${reach}"/>
    <link name="tcp"/>
    <xacro:fixed parent="tool0" child="tcp"/>
  </xacro:macro>
</robot>
