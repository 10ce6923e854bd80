<?xml version="1.0"?>
<!-- A SCARA that hangs from a rail, with a plate gripper, and a turntable on its carriage.
     The five joints' ranges are published figures. Every length, speed and effort is an estimate.
     The origin is on the floor under the middle of the rail, which runs along x. At zero the arm points along y. -->
<robot name="rail_scara" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="primitives.xacro"/>
  <xacro:include filename="plate_gripper.xacro"/>
  <xacro:property name="reach" value="0.34"/>

  <link name="base_link">
    <xacro:box size="4.1 0.12 0.06" xyz="-0.05 0 2.208" colour="steel"/>
    <xacro:box size="4.1 0.124 0.012" xyz="-0.05 0 2.208" colour="dark" solid="false"/>
  </link>
  <link name="carriage">
    <xacro:box size="0.30 0.13 0.05" xyz="0 0 2.15" colour="blue"/>
    <xacro:box size="0.14 0.10 2.05" xyz="0 0 1.10" colour="white"/>
    <xacro:box size="0.03 0.104 2.0" xyz="0 0 1.10" colour="dark" solid="false"/>
    <xacro:box size="0.45 0.05 0.03" xyz="-0.28 -0.02 0.63" colour="white"/>
    <xacro:box size="0.06 0.22 0.03" xyz="-0.48 0.10 0.63" colour="white"/>
    <xacro:cylinder radius="0.04" length="0.034" xyz="-0.48 0.19 0.662" colour="dark"/>
  </link>
  <link name="lift">
    <xacro:box size="0.12 0.11 0.09" xyz="0 0.11 0.015" colour="blue"/>
    <xacro:cylinder radius="0.06" length="0.09" xyz="0 0.165 0.015" colour="blue"/>
  </link>
  <link name="upper_arm">
    <xacro:cylinder radius="0.052" length="0.05" colour="white"/>
    <xacro:box size="${reach} 0.085 0.05" xyz="${reach / 2} 0 0" colour="white"/>
    <xacro:cylinder radius="0.047" length="0.05" xyz="${reach} 0 0" colour="white"/>
    <xacro:cylinder radius="0.035" length="0.004" xyz="${reach} 0 0.026" colour="blue" solid="false"/>
  </link>
  <link name="forearm">
    <xacro:cylinder radius="0.045" length="0.04" colour="white"/>
    <xacro:box size="${reach} 0.07 0.04" xyz="${reach / 2} 0 0" colour="white"/>
    <xacro:cylinder radius="0.04" length="0.04" xyz="${reach} 0 0" colour="white"/>
    <xacro:cylinder radius="0.028" length="0.004" xyz="${reach} 0 0.021" colour="blue" solid="false"/>
  </link>
  <link name="hand">
    <xacro:cylinder radius="0.035" length="0.06" xyz="0 0 0.005" colour="steel"/>
  </link>
  <link name="tool0"/>

  <xacro:prismatic name="rail" parent="base_link" child="carriage" xyz="0 0 0" axis="1 0 0" lower="-1.9" upper="1.8" speed="1.5" effort="600"/>
  <xacro:prismatic name="column" parent="carriage" child="lift" xyz="0 0 0.21" axis="0 0 1" lower="0" upper="1.9" speed="0.8" effort="400"/>
  <xacro:revolute name="shoulder" parent="lift" child="upper_arm" xyz="0 0.165 -0.057" rpy="0 0 ${pi / 2}" axis="0 0 1" lower="-120" upper="120" speed="240" effort="40"/>
  <xacro:revolute name="elbow" parent="upper_arm" child="forearm" xyz="${reach} 0 -0.052" axis="0 0 1" lower="-143" upper="143" speed="300" effort="20"/>
  <xacro:revolute name="wrist" parent="forearm" child="hand" xyz="${reach} 0 -0.056" axis="0 0 1" lower="-90" upper="90" speed="400" effort="8"/>
  <xacro:fixed parent="hand" child="tool0" xyz="0.036 0 0"/>
  <xacro:plate_gripper parent="tool0" xyz="0 0 0" rpy="0 0 0"/>

  <!-- It takes a plate at 5°, turns it to 95°, and parks at 0° while it is empty. -->
  <link name="turntable">
    <xacro:cylinder radius="0.055" length="0.011" xyz="0 0 -0.013675" colour="orange"/>
  </link>
  <xacro:revolute name="turntable" parent="carriage" child="turntable" xyz="-0.48 0.19 0.70" rpy="0 0 ${radians(175)}" axis="0 0 1" lower="0" upper="95" speed="240" effort="2"/>
</robot>
