<?xml version="1.0"?>
<!-- FANUC R-2000iC/210F with a bare flange. Joint origins, limits, speeds, efforts, masses, centres of mass and
     inertias are published figures. The link shapes are estimates.
     joint_3 is measured from the upper arm. The pendant's J3 is measured from the horizontal: joint_3 = J3 + J2. -->
<robot name="r2000ic210f" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="primitives.xacro"/>
  <material name="red"><color rgba="0.80 0.11 0.12 1"/></material>

  <!-- kg, m and kg m², about the centre of mass. -->
  <xacro:macro name="weighs" params="kg centre xx yy zz xy:=0 xz:=0 yz:=0">
    <inertial>
      <origin xyz="${centre}"/>
      <mass value="${kg}"/>
      <inertia ixx="${xx}" iyy="${yy}" izz="${zz}" ixy="${xy}" ixz="${xz}" iyz="${yz}"/>
    </inertial>
  </xacro:macro>

  <link name="base_link">
    <xacro:weighs kg="201" centre="-0.104 -0.00417 0.135" xx="6.34" yy="12.3" zz="15.7" xy="0.076" xz="-0.138" yz="0.00678"/>
    <xacro:box size="0.80 0.72 0.05" xyz="-0.02 0 0.025" colour="dark"/>
    <xacro:cylinder radius="0.33" length="0.24" xyz="0 0 0.17" colour="dark"/>
    <xacro:box size="0.24 0.36 0.20" xyz="-0.40 0 0.15" colour="dark"/>
  </link>
  <link name="link_1">
    <xacro:weighs kg="381" centre="0.0206 0.0683 -0.123" xx="19.7" yy="27.5" zz="32.1" xy="3.79" xz="-1.49" yz="-0.516"/>
    <xacro:cylinder radius="0.36" length="0.11" xyz="0 0 -0.32" colour="yellow"/>
    <xacro:box size="0.50 0.26 0.36" xyz="0.16 -0.01 -0.12" rpy="0 -0.35 0" colour="yellow"/>
    <xacro:cylinder radius="0.245" length="0.28" xyz="0.312 -0.01 0" along="y" colour="yellow"/>
    <!-- The motors of joints 1 and 2, and the balancer. -->
    <xacro:box size="0.17 0.17 0.24" xyz="-0.19 -0.10 -0.145" colour="dark"/>
    <xacro:cylinder radius="0.07" length="0.05" xyz="-0.19 -0.10 0" colour="red" solid="false"/>
    <xacro:box size="0.18 0.22 0.18" xyz="0.312 -0.26 0" colour="dark"/>
    <xacro:cylinder radius="0.075" length="0.05" xyz="0.312 -0.395 0" along="y" colour="red"/>
    <xacro:cylinder radius="0.125" length="0.52" xyz="-0.27 0.23 -0.10" along="x" colour="yellow"/>
    <xacro:cylinder radius="0.13" length="0.04" xyz="-0.53 0.23 -0.10" along="x" colour="dark"/>
  </link>
  <link name="link_2">
    <xacro:weighs kg="211" centre="-0.00183 0.229 0.441" xx="27.6" yy="28.4" zz="4.04" xy="0.107" xz="-0.763" yz="-2.1"/>
    <xacro:cylinder radius="0.235" length="0.19" xyz="0 0.235 0" along="y" colour="yellow"/>
    <xacro:cylinder radius="0.13" length="0.02" xyz="0 0.335 0" along="y" colour="dark" solid="false"/>
    <xacro:box size="0.30 0.16 0.55" xyz="0 0.25 0.275" colour="yellow"/>
    <xacro:box size="0.24 0.15 0.55" xyz="0 0.25 0.80" colour="yellow"/>
    <xacro:box size="0.09 0.004 0.46" xyz="0 0.331 0.52" colour="red" solid="false"/>
    <xacro:cylinder radius="0.18" length="0.17" xyz="0 0.245 1.075" along="y" colour="yellow"/>
    <xacro:cylinder radius="0.10" length="0.02" xyz="0 0.335 1.075" along="y" colour="dark" solid="false"/>
  </link>
  <link name="link_3">
    <xacro:weighs kg="267" centre="0.324 0.055 0.127" xx="8.35" yy="26" zz="26.4" xy="1.22" xz="-3.34" yz="0.436"/>
    <xacro:cylinder radius="0.19" length="0.28" xyz="0 0.01 0" along="y" colour="yellow"/>
    <xacro:box size="0.46 0.28 0.30" xyz="0.06 0 0.21" colour="yellow"/>
    <xacro:cylinder radius="0.135" length="0.30" xyz="0.43 0 0.225" along="x" colour="yellow"/>
    <xacro:cylinder radius="0.105" length="0.47" xyz="0.81 0 0.225" along="x" colour="yellow"/>
    <!-- The motor of joint 3, and those of the wrist. -->
    <xacro:box size="0.17 0.20 0.17" xyz="0 -0.23 0" colour="dark"/>
    <xacro:cylinder radius="0.07" length="0.05" xyz="0 -0.355 0" along="y" colour="red"/>
    <xacro:box size="0.20 0.26 0.24" xyz="-0.27 0 0.23" colour="dark"/>
    <xacro:cylinder radius="0.05" length="0.04" xyz="-0.39 0.07 0.18" along="x" colour="red" solid="false"/>
    <xacro:cylinder radius="0.05" length="0.04" xyz="-0.39 -0.07 0.18" along="x" colour="red" solid="false"/>
    <xacro:cylinder radius="0.05" length="0.04" xyz="-0.39 0 0.29" along="x" colour="red" solid="false"/>
  </link>
  <link name="link_4">
    <xacro:weighs kg="10.5" centre="1.18 -0.00867 0" xx="0.0412" yy="0.0947" zz="0.0925" xy="0.00554"/>
    <xacro:cylinder radius="0.092" length="0.18" xyz="1.14 0 0" along="x" colour="yellow"/>
    <xacro:cylinder radius="0.11" length="0.25" xyz="1.28 0 0" along="y" colour="yellow"/>
    <xacro:cylinder radius="0.065" length="0.27" xyz="1.28 0 0" along="y" colour="dark" solid="false"/>
  </link>
  <link name="link_5">
    <xacro:weighs kg="19.1" centre="0.0485 -0.0214 0" xx="0.142" yy="0.169" zz="0.209" xy="-0.0218"/>
    <xacro:cylinder radius="0.098" length="0.18" xyz="0.09 0 0" along="x" colour="yellow"/>
  </link>
  <link name="link_6">
    <xacro:weighs kg="0.982" centre="-0.017 0 0.0000957" xx="0.00275" yy="0.00148" zz="0.00148" xz="-0.000000701"/>
    <xacro:cylinder radius="0.075" length="0.03" xyz="-0.015 0 0" along="x" colour="dark"/>
  </link>
  <!-- The controller's own frames: its world, at the height of joint 2, and its flange. -->
  <link name="base"/>
  <link name="tool0"/>

  <xacro:revolute name="joint_1" parent="base_link" child="link_1" xyz="0 0 0.67" axis="0 0 1" lower="-185" upper="185" speed="120" effort="10000"/>
  <xacro:revolute name="joint_2" parent="link_1" child="link_2" xyz="0.312 0 0" axis="0 1 0" lower="-60" upper="76" speed="105" effort="20000"/>
  <xacro:revolute name="joint_3" parent="link_2" child="link_3" xyz="0 0 1.075" axis="0 -1 0" lower="-132" upper="180" speed="110" effort="20000"/>
  <xacro:revolute name="joint_4" parent="link_3" child="link_4" xyz="0 0 0.225" axis="-1 0 0" lower="-360" upper="360" speed="140" effort="5000"/>
  <xacro:revolute name="joint_5" parent="link_4" child="link_5" xyz="1.28 0 0" axis="0 -1 0" lower="-125" upper="125" speed="140" effort="5000"/>
  <xacro:revolute name="joint_6" parent="link_5" child="link_6" xyz="0.215 0 0" axis="-1 0 0" lower="-360" upper="360" speed="220" effort="3000"/>
  <xacro:fixed parent="base_link" child="base" xyz="0 0 0.67"/>
  <xacro:fixed parent="link_6" child="tool0" rpy="${pi} ${-pi / 2} 0"/>
</robot>
