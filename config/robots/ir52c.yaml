# IR 52c teaching arm with a pneumatic gripper. Accelerations and the gripper's figures are estimates.
version: 1
urdf: ir52c.urdf.xacro
tip: tcp
max_acceleration: [300 deg/s^2, 240 deg/s^2, 300 deg/s^2, 480 deg/s^2, 900 deg/s^2]
poses:
  home: [0 deg, 0 deg, -80 deg, -100 deg, 0 deg]
gripper: {joint: finger_left, opening: [4 mm, 48 mm], speed: 200 mm/s, max_payload: 500 g}
