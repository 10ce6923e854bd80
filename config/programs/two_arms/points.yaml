# Worked out from the cell file's sizes. On a real cell, teach each again with labcell jog.
version: 1
points:
  left_bar_end:
    arm: left
    joints: {joint_1: 33.1785 deg, joint_2: -24.7707 deg, joint_3: 74.5877 deg, joint_4: 40.183 deg, joint_5: 33.1785 deg}
    pose: {xyz: [170 mm, 140 mm, 82 mm], rpy: [180 deg, 0 deg, -90 deg]}
  left_goal:
    arm: left
    joints: {joint_1: 0 deg, joint_2: -25.2782 deg, joint_3: 64.1282 deg, joint_4: 26.15 deg, joint_5: 0 deg}
    pose: {xyz: [0 mm, 0 mm, 125 mm], rpy: [180 deg, -25 deg, -90 deg]}
  right_bar_end:
    arm: right
    joints: {joint_1: -33.1785 deg, joint_2: 24.7707 deg, joint_3: -74.5877 deg, joint_4: -40.183 deg, joint_5: -33.1785 deg}
    pose: {xyz: [170 mm, -140 mm, 82 mm], rpy: [180 deg, 0 deg, 90 deg]}
  right_goal:
    arm: right
    joints: {joint_1: 0 deg, joint_2: 25.2782 deg, joint_3: -64.1282 deg, joint_4: -26.15 deg, joint_5: 0 deg}
    pose: {xyz: [0 mm, 0 mm, 125 mm], rpy: [180 deg, -25 deg, 90 deg]}
  board:
    arm: left
    joints: {joint_1: -90 deg, joint_2: -11.5666 deg, joint_3: 107.0002 deg, joint_4: -95.4336 deg, joint_5: -90 deg}
    pose: {xyz: [-327 mm, 400 mm, 142 mm], rpy: [90 deg, 0 deg, -90 deg]}
  present:
    arm: left
    joints: {joint_1: 0 deg, joint_2: -35.8478 deg, joint_3: 106.006 deg, joint_4: -70.1582 deg, joint_5: -90 deg}
    pose: {xyz: [0 mm, 20 mm, 230 mm], rpy: [90 deg, 0 deg, 0 deg]}
