<?xml version="1.0"?>
<package format="3">
  <name>labcell_motion</name>
  <version>0.1.0</version>
  <description>Kinematics, collision, paths, timing, pick and place</description>
  <maintainer email="maintainers@labcell.invalid">labcell maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>labcell_inputs</exec_depend>
  <exec_depend>labcell_runtime</exec_depend>
  <exec_depend>labcell_description</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
