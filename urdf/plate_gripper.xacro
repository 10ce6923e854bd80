<?xml version="1.0"?>
<!-- A parallel gripper of 140 mm stroke. It points along x and closes along y. All sizes but the stroke are estimates.
     The fingers are cranked, so that they dip through a hatch and the wrist stays clear of a deck.
     `tcp` is the centre of the held plate, with z its upward normal. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="plate_gripper" params="parent xyz rpy">
    <link name="gripper">
      <xacro:box size="0.07 0.17 0.05" xyz="0.035 0 0" colour="dark"/>
      <xacro:box size="0.03 0.171 0.006" xyz="0.035 0 0.012" colour="blue" solid="false"/>
    </link>
    <xacro:fixed parent="${parent}" child="gripper" xyz="${xyz}" rpy="${rpy}"/>

    <!-- Each finger's inner face is at its joint's value from the middle. -->
    <link name="finger_left">
      <xacro:box size="0.012 0.008 0.09" xyz="0.006 0.004 -0.03" colour="steel"/>
      <xacro:box size="0.13 0.008 0.01" xyz="0.065 0.004 -0.08" colour="steel"/>
    </link>
    <link name="finger_right">
      <xacro:box size="0.012 0.008 0.09" xyz="0.006 -0.004 -0.03" colour="steel"/>
      <xacro:box size="0.13 0.008 0.01" xyz="0.065 -0.004 -0.08" colour="steel"/>
    </link>
    <xacro:prismatic name="finger_left" parent="gripper" child="finger_left" xyz="0.071 0 0" axis="0 1 0"
                     lower="0.002" upper="0.072" speed="0.125" effort="100"/>
    <xacro:prismatic name="finger_right" parent="gripper" child="finger_right" xyz="0.071 0 0" axis="0 -1 0"
                     lower="0.002" upper="0.072" speed="0.125" effort="100" mimic="finger_left"/>

    <link name="tcp"/>
    <xacro:fixed parent="gripper" child="tcp" xyz="0.17 0 -0.08"/>
  </xacro:macro>
</robot>
