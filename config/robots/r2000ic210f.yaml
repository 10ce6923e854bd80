# FANUC R-2000iC/210F with a bare flange. A cell gives it tools.
version: 1
urdf: r2000ic210f.urdf.xacro
tip: tool0
# Estimates: the maker publishes no accelerations.
max_acceleration: [300 deg/s^2, 260 deg/s^2, 330 deg/s^2, 470 deg/s^2, 470 deg/s^2, 730 deg/s^2]
poses:
  home: [0 deg, 0 deg, 0 deg, 0 deg, -90 deg, 0 deg]
  zero: [0 deg, 0 deg, 0 deg, 0 deg, 0 deg, 0 deg]
