<?xml version="1.0"?>
<package format="3">
  <name>labcell_inputs</name>
  <version>0.1.0</version>
  <description>Reading users' files: encodings, tables, units, errors that carry file and line</description>
  <maintainer email="maintainers@labcell.invalid">labcell maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>python3-openpyxl</exec_depend>
  <exec_depend>python3-pydantic</exec_depend>
  <exec_depend>python3-ruamel.yaml</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <!-- From PyPI, through pyproject.toml: pint -->

  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
