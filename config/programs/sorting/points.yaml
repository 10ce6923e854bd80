# Worked out from the cell file's sizes. On a real cell, teach each again with labcell jog.
version: 1
points:
  pick:
    arm: arm
    joints: {joint_1: -90 deg, joint_2: -52.1776 deg, joint_3: -105.421 deg, joint_4: -22.4014 deg, joint_5: 0 deg}
    pose: {xyz: [0 mm, -250 mm, 41 mm], rpy: [180 deg, 0 deg, -90 deg]}
  stack_top:
    arm: arm
    joints: {joint_1: -90 deg, joint_2: -42.957 deg, joint_3: -72.8316 deg, joint_4: -64.2114 deg, joint_5: 0 deg}
    pose: {xyz: [0 mm, -330 mm, 165 mm], rpy: [180 deg, 0 deg, -90 deg]}
  charge_sensor:
    arm: arm
    joints: {joint_1: -45 deg, joint_2: -53.4299 deg, joint_3: -105.0651 deg, joint_4: -21.505 deg, joint_5: 0 deg}
    pose: {xyz: [176.78 mm, -176.78 mm, 36 mm], rpy: [180 deg, 0 deg, -45 deg]}
  charge_sensor_turned:
    arm: arm
    joints: {joint_1: -45 deg, joint_2: -53.4299 deg, joint_3: -105.0651 deg, joint_4: -21.505 deg, joint_5: 180 deg}
    pose: {xyz: [176.78 mm, -176.78 mm, 36 mm], rpy: [-180 deg, 0 deg, 135 deg]}
  plastic_labeller:
    arm: arm
    joints: {joint_1: -13.5704 deg, joint_2: -59.2426 deg, joint_3: -87.6391 deg, joint_4: -33.1183 deg, joint_5: -13.5704 deg}
    pose: {xyz: [290 mm, -70 mm, 36 mm], rpy: [180 deg, 0 deg, 0 deg]}
  metal_labeller:
    arm: arm
    joints: {joint_1: 13.5704 deg, joint_2: -59.2426 deg, joint_3: -87.6391 deg, joint_4: -33.1183 deg, joint_5: 13.5704 deg}
    pose: {xyz: [290 mm, 70 mm, 36 mm], rpy: [-180 deg, 0 deg, 0 deg]}
  belt:
    arm: arm
    joints: {joint_1: 121.1593 deg, joint_2: -49.587 deg, joint_3: -105.6602 deg, joint_4: -24.7528 deg, joint_5: 31.1593 deg}
    pose: {xyz: [-130 mm, 215 mm, 52 mm], rpy: [180 deg, 0 deg, 90 deg]}
  plastic_1:
    arm: arm
    joints: {joint_1: 63.7999 deg, joint_2: -70.161 deg, joint_3: -63.7321 deg, joint_4: -46.1068 deg, joint_5: 18.7999 deg}
    pose: {xyz: [155 mm, 315 mm, 27 mm], rpy: [180 deg, 0 deg, 45 deg]}
  plastic_2:
    arm: arm
    joints: {joint_1: 57.6804 deg, joint_2: -60.1002 deg, joint_3: -90.1654 deg, joint_4: -29.7344 deg, joint_5: 12.6804 deg}
    pose: {xyz: [155 mm, 245 mm, 27 mm], rpy: [-180 deg, 0 deg, 45 deg]}
  metal_1:
    arm: arm
    joints: {joint_1: 74.0546 deg, joint_2: -65.7229 deg, joint_3: -74.8348 deg, joint_4: -39.4423 deg, joint_5: 29.0546 deg}
    pose: {xyz: [90 mm, 315 mm, 27 mm], rpy: [180 deg, 0 deg, 45 deg]}
  metal_2:
    arm: arm
    joints: {joint_1: 69.8293 deg, joint_2: -56.7626 deg, joint_3: -100.5942 deg, joint_4: -22.6432 deg, joint_5: 24.8293 deg}
    pose: {xyz: [90 mm, 245 mm, 27 mm], rpy: [-180 deg, 0 deg, 45 deg]}
  charged_1:
    arm: arm
    joints: {joint_1: 85.4622 deg, joint_2: -63.8184 deg, joint_3: -79.8248 deg, joint_4: -36.3569 deg, joint_5: 40.4622 deg}
    pose: {xyz: [25 mm, 315 mm, 27 mm], rpy: [-180 deg, 0 deg, 45 deg]}
  charged_2:
    arm: arm
    joints: {joint_1: 84.1737 deg, joint_2: -55.3605 deg, joint_3: -105.5926 deg, joint_4: -19.0469 deg, joint_5: 39.1737 deg}
    pose: {xyz: [25 mm, 245 mm, 27 mm], rpy: [-180 deg, 0 deg, 45 deg]}
