# Two five-joint arms that share a table. All sizes but the arms' own are estimates.
# The world's origin is on the table top, midway between the arms.
version: 1
name: two_arms
clearance: 5 mm

arms:
  left: {robot: five_joint_left, mount: {xyz: [0, 400 mm, 1 mm], rpy: [0, 0, -90 deg]}}
  right: {robot: five_joint_right, mount: {xyz: [0, -400 mm, 1 mm], rpy: [0, 0, 90 deg]}}

program:
  folder: ../programs/two_arms
  default: carry.py
  inputs: {1: left_holds, 2: right_holds}
  outputs: {1: scanning, 2: fault}
  fault_output: fault

fixtures:
  table:
    shapes:
      - {box: [900 mm, 1160 mm, 24 mm], xyz: [0, 0, -12 mm], colour: dde1e6}
      - {box: [860 mm, 1120 mm, 40 mm], xyz: [0, 0, -44 mm], colour: 3a404a, solid: false}
      - {box: [40 mm, 40 mm, 700 mm], xyz: [400 mm, 530 mm, -410 mm], colour: a4abb5, solid: false}
      - {box: [40 mm, 40 mm, 700 mm], xyz: [400 mm, -530 mm, -410 mm], colour: a4abb5, solid: false}
      - {box: [40 mm, 40 mm, 700 mm], xyz: [-400 mm, 530 mm, -410 mm], colour: a4abb5, solid: false}
      - {box: [40 mm, 40 mm, 700 mm], xyz: [-400 mm, -530 mm, -410 mm], colour: a4abb5, solid: false}
  goal:
    shapes:
      - {cylinder: [45 mm, 10 mm], xyz: [0, 0, 5 mm], colour: 3a404a}
      - {cylinder: [20 mm, 90 mm], xyz: [0, 0, 55 mm], colour: a4abb5}
      - {cylinder: [34 mm, 8 mm], xyz: [0, 0, 104 mm], colour: f2c230}
      - {cylinder: [12 mm, 2 mm], xyz: [0, 0, 109 mm], colour: c8322e}
  first_rest:
    pose: {xyz: [170 mm, 0, 0]}
    shapes: &rest
      - {box: [60 mm, 200 mm, 10 mm], xyz: [0, 0, 5 mm], colour: 3a404a}
      - {box: [40 mm, 16 mm, 59 mm], xyz: [0, 70 mm, 39.5 mm], colour: a4abb5}
      - {box: [40 mm, 16 mm, 59 mm], xyz: [0, -70 mm, 39.5 mm], colour: a4abb5}
  second_rest:
    pose: {xyz: [-170 mm, 0, 0]}
    shapes: *rest
  board_stand:
    pose: {xyz: [-380 mm, 400 mm, 0]}
    shapes:
      - {box: [100 mm, 110 mm, 10 mm], xyz: [-10 mm, 0, 5 mm], colour: 3a404a}
      - {cylinder: [14 mm, 120 mm], xyz: [-20 mm, 0, 70 mm], colour: a4abb5}
      - {box: [60 mm, 70 mm, 8 mm], xyz: [-20 mm, 0, 134 mm], colour: 2e70bf}
  tower:
    pose: &tower {xyz: [-380 mm, -500 mm, 0]}
    shapes:
      - {cylinder: [30 mm, 10 mm], xyz: [0, 0, 5 mm], colour: 3a404a}
      - {cylinder: [6 mm, 200 mm], xyz: [0, 0, 110 mm], colour: a4abb5}
      - {cylinder: [16 mm, 64 mm], xyz: [0, 0, 236 mm], colour: 3a404a}

peripherals:
  first_rest:
    kind: places
    pose: {xyz: [170 mm, 0, 80 mm]}
    part:
      name: bar
      mass: 300 g
      shapes:
        - {box: [20 mm, 300 mm, 20 mm], colour: c7ccd3}
        - {box: [21 mm, 100 mm, 21 mm], colour: 2fa866}
    filled: 1
  second_rest: {kind: places, pose: {xyz: [-170 mm, 0, 80 mm]}}
  board_stand:
    kind: places
    pose: {xyz: [-380 mm, 400 mm, 142 mm]}
    part:
      name: board
      mass: 60 g
      shapes:
        - {box: [130 mm, 90 mm, 6 mm], colour: 1f7a45}
        - {box: [28 mm, 28 mm, 2 mm], xyz: [-12 mm, 0, 4 mm], colour: 23262b}
        - {box: [12 mm, 30 mm, 2 mm], xyz: [-46 mm, 20 mm, 4 mm], colour: 23262b}
        - {box: [12 mm, 18 mm, 2 mm], xyz: [-46 mm, -24 mm, 4 mm], colour: c7ccd3}
        - {box: [50 mm, 6 mm, 1 mm], xyz: [0, 38 mm, 3.5 mm], colour: d9a441}
        - {cylinder: [4 mm, 3 mm], xyz: [18 mm, -28 mm, 4.5 mm], colour: 2e70bf}
    filled: 1
  left_gripper: {kind: gripper, arm: left, holds: left_holds}
  right_gripper: {kind: gripper, arm: right, holds: right_holds}
  lamps:
    kind: lamps
    pose: *tower
    lamps:
      scanning: {cylinder: [18 mm, 24 mm], xyz: [0, 0, 223 mm], colour: 3d9bff}
      fault: {cylinder: [18 mm, 24 mm], xyz: [0, 0, 249 mm], colour: ff3b30}
