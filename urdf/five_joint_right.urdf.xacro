<?xml version="1.0"?>
<robot name="five_joint_right" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="five_joint.xacro"/>
  <xacro:five_joint_arm side="-1" colour="orange"/>
</robot>
