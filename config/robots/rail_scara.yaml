# A SCARA that hangs from a rail, with a plate gripper and a turntable.
version: 1
urdf: rail_scara.urdf.xacro
tip: tcp
# Estimates: no accelerations are published.
max_acceleration: [3 m/s^2, 3 m/s^2, 600 deg/s^2, 900 deg/s^2, 1200 deg/s^2]
poses:
  home: [0 m, 1 m, -60 deg, 142 deg, 0 deg]
gripper: {joint: finger_left, opening: [4 mm, 144 mm], speed: 240 mm/s, max_payload: 1 kg}  # it can do 250 mm/s
turntable: {joint: turntable, nest: turntable}
