# The left of two five-joint arms. Accelerations and the gripper are estimates.
version: 1
urdf: five_joint_left.urdf.xacro
tip: tcp
max_acceleration: [300 deg/s^2, 240 deg/s^2, 300 deg/s^2, 480 deg/s^2, 720 deg/s^2]
poses:
  home: [0 deg, -100 deg, 115 deg, 75 deg, 0 deg]
gripper: {joint: finger_left, opening: [4 mm, 48 mm], speed: 100 mm/s, max_payload: 500 g}
