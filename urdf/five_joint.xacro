<?xml version="1.0"?>
<!-- One of a pair of five-joint arms. With `side` 1 the standard DH table (θ, d, a, α), in mm, is
     (q1, 300, 0, -90°), (q2, 0, 200, 0), (q3, 0, 200, 0), (q4 - 90°, 0, 0, -90°), (q5, 150, 0, 0);
     `side` -1 has +90° in all three places. Limits, speeds and shapes are estimates. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="primitives.xacro"/>
  <xacro:include filename="finger_gripper.xacro"/>

  <xacro:macro name="side_plate" params="y colour">
    <xacro:cylinder radius="0.040" length="0.016" xyz="0 ${y} 0" along="y" colour="${colour}"/>
    <xacro:box size="0.2 0.015 0.052" xyz="0.1 ${y} 0" colour="white"/>
    <xacro:cylinder radius="0.033" length="0.016" xyz="0.2 ${y} 0" along="y" colour="${colour}"/>
  </xacro:macro>

  <xacro:macro name="five_joint_arm" params="side colour">
    <link name="base_link">
      <xacro:cylinder radius="0.085" length="0.016" xyz="0 0 0.008" colour="dark"/>
      <xacro:cylinder radius="0.055" length="0.134" xyz="0 0 0.083" colour="white"/>
    </link>
    <link name="link_1">
      <xacro:cylinder radius="0.056" length="0.016" xyz="0 0 -0.140" colour="${colour}"/>
      <xacro:cylinder radius="0.035" length="0.132" xyz="0 0 -0.066" colour="white"/>
      <xacro:cylinder radius="0.042" length="0.074" along="y" colour="dark"/>
    </link>
    <link name="link_2">
      <xacro:side_plate y="0.047" colour="${colour}"/>
      <xacro:side_plate y="-0.047" colour="${colour}"/>
    </link>
    <link name="link_3">
      <xacro:cylinder radius="0.030" length="0.074" along="y" colour="dark"/>
      <xacro:cylinder radius="0.021" length="0.2" xyz="0.1 0 0" along="x" colour="white"/>
      <xacro:cylinder radius="0.025" length="0.046" xyz="0.2 0 0" along="y" colour="dark"/>
    </link>
    <link name="link_4">
      <xacro:cylinder radius="0.027" length="0.010" xyz="0 0.029 0" along="y" colour="${colour}"/>
      <xacro:cylinder radius="0.027" length="0.010" xyz="0 -0.029 0" along="y" colour="${colour}"/>
      <xacro:box size="0.04 0.009 0.036" xyz="0.02 0.029 0" colour="${colour}"/>
      <xacro:box size="0.04 0.009 0.036" xyz="0.02 -0.029 0" colour="${colour}"/>
      <xacro:box size="0.026 0.067 0.036" xyz="0.047 0 0" colour="white"/>
    </link>
    <xacro:finger_gripper reach="0.15" colour="${colour}" speed="0.1"/>

    <xacro:revolute name="joint_1" parent="base_link" child="link_1" xyz="0 0 0.3" axis="0 0 1" lower="-185" upper="185" speed="120" effort="20"/>
    <xacro:revolute name="joint_2" parent="link_1" child="link_2" xyz="0 0 0" axis="0 ${side} 0" lower="-125" upper="125" speed="90" effort="25"/>
    <xacro:revolute name="joint_3" parent="link_2" child="link_3" xyz="0.2 0 0" axis="0 ${side} 0" lower="-150" upper="150" speed="120" effort="15"/>
    <xacro:revolute name="joint_4" parent="link_3" child="link_4" xyz="0.2 0 0" axis="0 ${side} 0" lower="-140" upper="140" speed="180" effort="5"/>
    <xacro:revolute name="joint_5" parent="link_4" child="link_5" xyz="0 0 0" rpy="${pi} ${-pi / 2} 0" axis="0 0 1" lower="-185" upper="185" speed="240" effort="2"/>
  </xacro:macro>
</robot>
