<?xml version="1.0"?>
<!-- Stäubli TX2-90XL with a plate gripper. Joint origins, limits, speeds and efforts are published figures.
     The link shapes are estimates. -->
<robot name="tx2_90xl" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="primitives.xacro"/>
  <xacro:include filename="plate_gripper.xacro"/>

  <link name="base_link">
    <xacro:cylinder radius="0.15" length="0.30" xyz="0 0 0.15" colour="white"/>
  </link>
  <link name="link_1">
    <xacro:cylinder radius="0.13" length="0.17" xyz="0 0 -0.09" colour="white"/>
    <xacro:cylinder radius="0.125" length="0.26" xyz="0.05 0 0" along="y" colour="white"/>
  </link>
  <link name="link_2">
    <xacro:cylinder radius="0.11" length="0.11" xyz="0 0.205 0" along="y" colour="yellow"/>
    <xacro:box size="0.15 0.10 0.65" xyz="0 0.205 0.325" colour="white"/>
    <xacro:cylinder radius="0.09" length="0.11" xyz="0 0.205 0.65" along="y" colour="yellow"/>
  </link>
  <link name="link_3">
    <xacro:cylinder radius="0.09" length="0.18" along="y" colour="white"/>
    <xacro:cylinder radius="0.07" length="0.14" xyz="0 0 0.12" colour="white"/>
  </link>
  <link name="link_4">
    <xacro:cylinder radius="0.055" length="0.41" xyz="0 0 0.40" colour="white"/>
    <xacro:cylinder radius="0.05" length="0.11" xyz="0 0 0.65" along="y" colour="yellow"/>
  </link>
  <link name="link_5">
    <xacro:cylinder radius="0.036" length="0.085" xyz="0 0 0.0425" colour="steel"/>
  </link>
  <link name="link_6">
    <xacro:cylinder radius="0.0315" length="0.014" xyz="0 0 -0.007" colour="dark"/>
  </link>
  <link name="tool0"/>

  <xacro:revolute name="joint_1" parent="base_link" child="link_1" xyz="0 0 0.478" axis="0 0 1" lower="-180" upper="180" speed="200" effort="318"/>
  <xacro:revolute name="joint_2" parent="link_1" child="link_2" xyz="0.05 0 0" axis="0 1 0" lower="-130" upper="147.5" speed="170" effort="90"/>
  <xacro:revolute name="joint_3" parent="link_2" child="link_3" xyz="0 0.05 0.65" axis="0 1 0" lower="-145" upper="145" speed="240" effort="53"/>
  <xacro:revolute name="joint_4" parent="link_3" child="link_4" xyz="0 0 0" axis="0 0 1" lower="-270" upper="270" speed="420" effort="34"/>
  <xacro:revolute name="joint_5" parent="link_4" child="link_5" xyz="0 0 0.65" axis="0 1 0" lower="-115" upper="140" speed="360" effort="29"/>
  <xacro:revolute name="joint_6" parent="link_5" child="link_6" xyz="0 0 0.1" axis="0 0 1" lower="-270" upper="270" speed="630" effort="11"/>
  <xacro:fixed parent="link_6" child="tool0"/>

  <xacro:plate_gripper parent="tool0" xyz="0 0 0" rpy="0 ${-pi / 2} 0"/>
</robot>
