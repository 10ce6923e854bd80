<?xml version="1.0"?>
<!-- IR 52c teaching arm with its pneumatic gripper. The standard DH table (θ, d, a, α) is
     (q1, l1, 0, 90°), (q2 + 90°, 0, l2, 0), (q3, 0, l3, 0), (q4 + 90°, 0, 0, 90°), (q5, l4, 0, 0).
     Lengths, limits, speeds and shapes are estimates. -->
<robot name="ir52c" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="primitives.xacro"/>
  <xacro:include filename="finger_gripper.xacro"/>
  <xacro:property name="l1" value="0.26"/>
  <xacro:property name="l2" value="0.22"/>
  <xacro:property name="l3" value="0.20"/>
  <xacro:property name="l4" value="0.17"/>

  <xacro:macro name="upper_arm_plate" params="y">
    <xacro:cylinder radius="0.046" length="0.016" xyz="0 ${y} 0" along="y" colour="orange"/>
    <xacro:box size="0.064 0.015 ${l2}" xyz="0 ${y} ${l2 / 2}" colour="orange"/>
    <xacro:cylinder radius="0.038" length="0.016" xyz="0 ${y} ${l2}" along="y" colour="orange"/>
    <xacro:cylinder radius="0.028" length="0.020" xyz="0 ${y} 0" along="y" colour="dark" solid="false"/>
    <xacro:cylinder radius="0.022" length="0.020" xyz="0 ${y} ${l2}" along="y" colour="dark" solid="false"/>
  </xacro:macro>

  <link name="base_link">
    <xacro:cylinder radius="0.095" length="0.016" xyz="0 0 0.008" colour="dark"/>
    <xacro:cylinder radius="0.072" length="0.114" xyz="0 0 0.073" colour="white"/>
  </link>
  <link name="link_1">
    <xacro:cylinder radius="0.070" length="0.020" xyz="0 0 -0.118" colour="dark"/>
    <xacro:box size="0.084 0.080 0.108" xyz="0 0 -0.054" colour="white"/>
    <xacro:cylinder radius="0.048" length="0.084" along="y" colour="white"/>
  </link>
  <link name="link_2">
    <xacro:upper_arm_plate y="0.052"/>
    <xacro:upper_arm_plate y="-0.052"/>
  </link>
  <link name="link_3">
    <xacro:cylinder radius="0.034" length="0.084" along="y" colour="white"/>
    <xacro:box size="0.044 0.050 ${l3}" xyz="0 0 ${l3 / 2}" colour="white"/>
    <xacro:cylinder radius="0.027" length="0.052" xyz="0 0 ${l3}" along="y" colour="white"/>
  </link>
  <link name="link_4">
    <xacro:cylinder radius="0.029" length="0.010" xyz="0 0.032 0" along="y" colour="orange"/>
    <xacro:cylinder radius="0.029" length="0.010" xyz="0 -0.032 0" along="y" colour="orange"/>
    <xacro:box size="0.040 0.073 0.026" xyz="0 0 0.047" colour="orange"/>
    <xacro:box size="0.040 0.009 0.04" xyz="0 0.032 0.02" colour="orange"/>
    <xacro:box size="0.040 0.009 0.04" xyz="0 -0.032 0.02" colour="orange"/>
  </link>
  <xacro:finger_gripper reach="${l4}" colour="orange" speed="0.2"/>

  <xacro:revolute name="joint_1" parent="base_link" child="link_1" xyz="0 0 ${l1}" axis="0 0 1" lower="-170" upper="170" speed="120" effort="20"/>
  <xacro:revolute name="joint_2" parent="link_1" child="link_2" xyz="0 0 0" axis="0 -1 0" lower="-110" upper="110" speed="90" effort="25"/>
  <xacro:revolute name="joint_3" parent="link_2" child="link_3" xyz="0 0 ${l2}" axis="0 -1 0" lower="-140" upper="140" speed="120" effort="15"/>
  <xacro:revolute name="joint_4" parent="link_3" child="link_4" xyz="0 0 ${l3}" axis="0 -1 0" lower="-115" upper="115" speed="180" effort="5"/>
  <xacro:revolute name="joint_5" parent="link_4" child="link_5" xyz="0 0 0" rpy="0 0 ${pi}" axis="0 0 1" lower="-200" upper="200" speed="300" effort="2"/>
</robot>
