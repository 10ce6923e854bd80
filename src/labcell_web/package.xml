<?xml version="1.0"?>
<package format="3">
  <name>labcell_web</name>
  <version>0.1.0</version>
  <description>Dashboard, HTTP API, run report</description>
  <maintainer email="maintainers@labcell.invalid">labcell maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>labcell_description</exec_depend>
  <exec_depend>labcell_inputs</exec_depend>
  <exec_depend>labcell_runtime</exec_depend>
  <exec_depend>python3-jinja2</exec_depend>
  <exec_depend>python3-numpy</exec_depend>


  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
