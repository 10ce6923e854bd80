# Stäubli TX2-90XL with a plate gripper.
version: 1
urdf: tx2_90xl.urdf.xacro
tip: tcp
# Estimates: the maker publishes no accelerations.
max_acceleration: [400 deg/s^2, 340 deg/s^2, 480 deg/s^2, 840 deg/s^2, 720 deg/s^2, 1260 deg/s^2]
poses:
  home: [0 deg, -20 deg, 135 deg, 0 deg, -25 deg, 0 deg]
gripper: {joint: finger_left, opening: [4 mm, 144 mm], speed: 250 mm/s, max_payload: 1 kg}
