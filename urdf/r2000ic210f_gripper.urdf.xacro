<?xml version="1.0"?>
<!-- FANUC R-2000iC/210F with the stem of a press-tending gripper, which ends in a changer for pads. With a pad of 5 kg
     the gripper weighs 25 kg and is 0.658 m long, as published. Its shapes are estimates.
     `tcp` is the centre of the held part, with z its upward normal. -->
<robot name="r2000ic210f_gripper" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="r2000ic210f.urdf.xacro"/>

  <link name="gripper">
    <xacro:weighs kg="20" centre="0 0 0.26" xx="0.66" yy="0.66" zz="0.07"/>
    <xacro:cylinder radius="0.085" length="0.04" xyz="0 0 0.022" colour="steel"/>
    <xacro:box size="0.10 0.10 0.46" xyz="0 0 0.27" colour="steel"/>
    <xacro:box size="0.05 0.08 0.14" xyz="0.075 0 0.22" colour="blue"/>
    <xacro:cylinder radius="0.08" length="0.05" xyz="0 0 0.525" colour="dark"/>
  </link>
  <link name="tcp"/>
  <xacro:fixed parent="tool0" child="gripper"/>
  <xacro:fixed parent="gripper" child="tcp" xyz="0 0 0.658" rpy="${pi} 0 0"/>
</robot>
