<?xml version="1.0"?>
<!-- Interbotix ReactorX-150. Joint origins, limits, speeds and masses are published figures; efforts are the servos'
     stall torques at 12 V. The link shapes are estimates, and so are the inertias, which are those of solid boxes. -->
<robot name="rx150" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="primitives.xacro"/>

  <xacro:macro name="mass" params="kg x y z xyz">
    <inertial>
      <origin xyz="${xyz}"/>
      <mass value="${kg}"/>
      <inertia ixx="${kg * (y * y + z * z) / 12}" iyy="${kg * (x * x + z * z) / 12}" izz="${kg * (x * x + y * y) / 12}"
               ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </xacro:macro>

  <link name="base_link">
    <xacro:cylinder radius="0.07" length="0.008" xyz="0 0 0.004" colour="steel"/>
    <xacro:cylinder radius="0.048" length="0.054" xyz="0 0 0.035" colour="dark"/>
    <xacro:mass kg="0.766135" x="0.12" y="0.12" z="0.06" xyz="0 0 0.025"/>
  </link>
  <link name="shoulder_link">
    <xacro:box size="0.028 0.046 0.039" xyz="0 0 0.0195" colour="dark"/>
    <xacro:cylinder radius="0.014" length="0.046" xyz="0 0 0.03891" along="y" colour="dark"/>
    <xacro:mass kg="0.257774" x="0.04" y="0.05" z="0.05" xyz="0 0 0.015"/>
  </link>
  <link name="upper_arm_link">
    <xacro:box size="0.02 0.04 0.16" xyz="0 0 0.08" colour="steel"/>
    <xacro:box size="0.052 0.036 0.028" xyz="0.036 0 0.15" colour="dark"/>
    <xacro:mass kg="0.283759" x="0.04" y="0.04" z="0.16" xyz="0.015 0 0.11"/>
  </link>
  <link name="forearm_link">
    <xacro:box size="0.115 0.03 0.02" xyz="0.0575 0 0" colour="steel"/>
    <xacro:box size="0.046 0.036 0.028" xyz="0.138 0 0" colour="dark"/>
    <xacro:mass kg="0.23568" x="0.16" y="0.036" z="0.028" xyz="0.095 0 0"/>
  </link>
  <link name="wrist_link">
    <xacro:box size="0.063 0.036 0.028" xyz="0.0315 0 0" colour="dark"/>
    <xacro:mass kg="0.084957" x="0.063" y="0.036" z="0.028" xyz="0.04 0 0"/>
  </link>
  <!-- The gripper's servo, horn and slide rail are one body here. -->
  <link name="gripper_link">
    <xacro:box size="0.048 0.036 0.034" xyz="0.026 0 0" colour="dark"/>
    <xacro:box size="0.014 0.1 0.03" xyz="0.057 0 0" colour="blue"/>
    <xacro:mass kg="${0.072885 + 0.00434 + 0.034199}" x="0.064" y="0.06" z="0.034" xyz="0.033 0 0"/>
  </link>
  <link name="left_finger_link">
    <xacro:box size="0.042 0.006 0.014" xyz="0.021 0.003 0" colour="steel"/>
    <xacro:mass kg="0.016246" x="0.042" y="0.006" z="0.014" xyz="0.015 0.003 0"/>
  </link>
  <link name="right_finger_link">
    <xacro:box size="0.042 0.006 0.014" xyz="0.021 -0.003 0" colour="steel"/>
    <xacro:mass kg="0.016246" x="0.042" y="0.006" z="0.014" xyz="0.015 -0.003 0"/>
  </link>
  <link name="ee_gripper_link"/>

  <xacro:revolute name="waist" parent="base_link" child="shoulder_link" xyz="0 0 0.06566" axis="0 0 1" lower="-180" upper="180" speed="180" effort="4.1"/>
  <xacro:revolute name="shoulder" parent="shoulder_link" child="upper_arm_link" xyz="0 0 0.03891" axis="0 1 0" lower="-106" upper="100" speed="180" effort="4.1"/>
  <xacro:revolute name="elbow" parent="upper_arm_link" child="forearm_link" xyz="0.05 0 0.15" axis="0 1 0" lower="-102" upper="95" speed="180" effort="4.1"/>
  <xacro:revolute name="wrist_angle" parent="forearm_link" child="wrist_link" xyz="0.15 0 0" axis="0 1 0" lower="-100" upper="123" speed="180" effort="1.5"/>
  <xacro:revolute name="wrist_rotate" parent="wrist_link" child="gripper_link" xyz="0.065 0 0" axis="1 0 0" lower="-180" upper="180" speed="180" effort="1.5"/>
  <xacro:fixed parent="gripper_link" child="ee_gripper_link" xyz="0.093575 0 0"/>

  <!-- Each finger's inner face is at its joint's value from the middle. -->
  <xacro:prismatic name="left_finger" parent="gripper_link" child="left_finger_link" xyz="0.066 0 0" axis="0 1 0"
                   lower="0.015" upper="0.037" speed="1" effort="5"/>
  <joint name="right_finger" type="prismatic">
    <parent link="gripper_link"/>
    <child link="right_finger_link"/>
    <origin xyz="0.066 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.037" upper="-0.015" velocity="1" effort="5"/>
    <mimic joint="left_finger" multiplier="-1"/>
  </joint>
</robot>
