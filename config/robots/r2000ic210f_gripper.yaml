# FANUC R-2000iC/210F with a gripper stem that takes exchangeable pads.
version: 1
urdf: r2000ic210f_gripper.urdf.xacro
tip: tcp
# Estimates: the maker publishes no accelerations.
max_acceleration: [300 deg/s^2, 260 deg/s^2, 330 deg/s^2, 470 deg/s^2, 470 deg/s^2, 730 deg/s^2]
poses:
  home: [0 deg, 0 deg, 0 deg, 0 deg, -90 deg, 0 deg]
  zero: [0 deg, 0 deg, 0 deg, 0 deg, 0 deg, 0 deg]
# Estimates, at the joints: the maker publishes none of these.
dynamics:
  motor_inertia: [300 kg m^2, 380 kg m^2, 260 kg m^2, 45 kg m^2, 45 kg m^2, 18 kg m^2]
  friction: [300 N m, 380 N m, 260 N m, 60 N m, 60 N m, 35 N m]
  damping: [260 N m s/rad, 320 N m s/rad, 220 N m s/rad, 40 N m s/rad, 40 N m s/rad, 15 N m s/rad]
