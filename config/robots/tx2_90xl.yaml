# Stäubli TX2-90XL with a plate gripper.
version: 1
urdf: tx2_90xl.urdf.xacro
tip: tcp
# Estimates: the maker publishes no accelerations.
max_acceleration: [400 deg/s^2, 340 deg/s^2, 480 deg/s^2, 840 deg/s^2, 720 deg/s^2, 1260 deg/s^2]
poses:
  home: [0 deg, -20 deg, 135 deg, 0 deg, -25 deg, 0 deg]
gripper: {joint: finger_left, opening: [4 mm, 144 mm], speed: 240 mm/s, max_payload: 1 kg}  # it can do 250 mm/s
# Estimates, for the physics driver. The URDF's published efforts of joints 2 and 3 could not lift an arm of this
# mass, so those two are raised to about one and a half times what its weight and accelerations need.
dynamics:
  mass: 119 kg
  max_effort: [318 N m, 700 N m, 180 N m, 34 N m, 29 N m, 11 N m]
