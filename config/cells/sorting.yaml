# An IR 52c sorts a stack of cylinders by three sensors, and labels them. All sizes and times are estimates.
# The world's origin is on the table top, under the arm. Each station's x axis points away from the arm.
version: 1
name: sorting
clearance: 3 mm
carrier: {name: item, size: [30 mm, 30 mm, 19 mm], mass: 40 g, max_tilt: 180 deg, max_acceleration: 20 m/s^2}

arms:
  arm: {robot: ir52c, mount: {xyz: [0, 0, 1 mm]}}

program:
  folder: ../programs/sorting
  default: sort.py
  timeout: 5 s
  inputs:
    1: item_present       # optical, where the piston leaves an item
    2: second_is_metal    # inductive, at the stack's second level
    3: charged            # capacitive, one polarity only
    4: piston_out
    5: piston_back
    6: plastic_labelled
    7: metal_labelled
    8: item_gripped
  outputs: {1: piston, 2: label_plastic, 3: label_metal, 4: belt, 5: running, 6: attention, 7: finished, 8: fault}
  fault_output: fault

fixtures:
  table:
    shapes:
      - {box: [900 mm, 1000 mm, 24 mm], xyz: [140 mm, 0, -12 mm], colour: dde1e6}
      - {box: [860 mm, 960 mm, 40 mm], xyz: [140 mm, 0, -44 mm], colour: 3a404a, solid: false}
      - {box: [40 mm, 40 mm, 700 mm], xyz: [540 mm, 450 mm, -410 mm], colour: a4abb5, solid: false}
      - {box: [40 mm, 40 mm, 700 mm], xyz: [540 mm, -450 mm, -410 mm], colour: a4abb5, solid: false}
      - {box: [40 mm, 40 mm, 700 mm], xyz: [-260 mm, 450 mm, -410 mm], colour: a4abb5, solid: false}
      - {box: [40 mm, 40 mm, 700 mm], xyz: [-260 mm, -450 mm, -410 mm], colour: a4abb5, solid: false}
  feeder:
    pose: &feeder {xyz: [0, -330 mm, 30 mm], rpy: [0, 0, 90 deg]}
    shapes:
      - {box: [250 mm, 64 mm, 30 mm], xyz: [-20 mm, 0, -15 mm], colour: 3a404a}
      - {box: [110 mm, 34 mm, 30 mm], xyz: [-80 mm, 0, 15 mm], colour: 2e70bf}  # the piston's cylinder
      - {cylinder: [2.5 mm, 118 mm], xyz: [14 mm, 14 mm, 59 mm], colour: a4abb5}  # guide rods
      - {cylinder: [2.5 mm, 118 mm], xyz: [14 mm, -14 mm, 59 mm], colour: a4abb5}
      - {cylinder: [2.5 mm, 118 mm], xyz: [-14 mm, 14 mm, 59 mm], colour: a4abb5}
      - {cylinder: [2.5 mm, 118 mm], xyz: [-14 mm, -14 mm, 59 mm], colour: a4abb5}
      - {cylinder: [17 mm, 96 mm], xyz: [0, 0, 70 mm], colour: bfd9f233, solid: false}
      - {cylinder: [6 mm, 30 mm], xyz: [0, 33 mm, 31 mm], rpy: [90 deg, 0, 0], colour: ed7321}  # inductive sensor
      - {box: [16 mm, 8 mm, 26 mm], xyz: [0, 28 mm, 12 mm], colour: a4abb5}
      - {box: [6 mm, 12 mm, 9 mm], xyz: [102 mm, 0, 4.5 mm], colour: c8322e}  # optical sensor
  charge_station:
    pose: {xyz: [176.78 mm, -176.78 mm, 0], rpy: [0, 0, -45 deg]}
    shapes:
      - {box: [100 mm, 70 mm, 12 mm], xyz: [25 mm, 0, 6 mm], colour: 3a404a}
      - {box: [22 mm, 40 mm, 44 mm], xyz: [60 mm, 0, 34 mm], colour: f2c230}
      - {cylinder: [9 mm, 24 mm], xyz: [37 mm, 0, 36 mm], rpy: [0, 90 deg, 0], colour: a4abb5}
  plastic_labeller:
    pose: {xyz: [290 mm, -70 mm, 0]}
    shapes:
      - &labeller_base {box: [140 mm, 76 mm, 12 mm], xyz: [45 mm, 0, 6 mm], colour: 3a404a}
      - &labeller_body {box: [60 mm, 60 mm, 56 mm], xyz: [82 mm, 0, 40 mm], colour: eef0f3}
      - {cylinder: [26 mm, 22 mm], xyz: [86 mm, 0, 94 mm], rpy: [90 deg, 0, 0], colour: 2fa866}  # roll of labels
      - &labeller_hub {cylinder: [8 mm, 30 mm], xyz: [86 mm, 0, 94 mm], rpy: [90 deg, 0, 0], colour: 3a404a, solid: false}
  metal_labeller:
    pose: {xyz: [290 mm, 70 mm, 0]}
    shapes:
      - *labeller_base
      - *labeller_body
      - {cylinder: [26 mm, 22 mm], xyz: [86 mm, 0, 94 mm], rpy: [90 deg, 0, 0], colour: 8a4fc7}
      - *labeller_hub
  tray:
    pose: {xyz: [90 mm, 280 mm, 0]}
    shapes:
      - {box: [210 mm, 150 mm, 14 mm], xyz: [0, 0, 7 mm], colour: 3a404a}
      - {box: [52 mm, 130 mm, 2 mm], xyz: [65 mm, 0, 15 mm], colour: a9d6ef}
      - {box: [52 mm, 130 mm, 2 mm], xyz: [0, 0, 15 mm], colour: eef0f3}
      - {box: [52 mm, 130 mm, 2 mm], xyz: [-65 mm, 0, 15 mm], colour: f3dfb4}
  overflow_belt:
    pose: &belt {xyz: [-130 mm, 190 mm, 40 mm], rpy: [0, 0, 90 deg]}
    shapes:
      - {box: [240 mm, 56 mm, 20 mm], xyz: [120 mm, 0, -10 mm], colour: 23262b}
      - {cylinder: [10 mm, 56 mm], xyz: [0, 0, -10 mm], rpy: [90 deg, 0, 0], colour: 23262b}
      - {cylinder: [10 mm, 56 mm], xyz: [240 mm, 0, -10 mm], rpy: [90 deg, 0, 0], colour: 23262b}
      - {box: [250 mm, 68 mm, 36 mm], xyz: [120 mm, 0, -22 mm], colour: a4abb5}
      - {box: [80 mm, 84 mm, 76 mm], xyz: [268 mm, 0, -2 mm], colour: f2c230}  # the bin's hood
  controller:
    pose: &controller {xyz: [-220 mm, -330 mm, 0]}
    shapes:
      - {box: [130 mm, 220 mm, 110 mm], xyz: [0, 0, 55 mm], colour: eef0f3}
      - {box: [2 mm, 180 mm, 40 mm], xyz: [66 mm, 0, 62 mm], colour: 3a404a, solid: false}
      - {cylinder: [20 mm, 6 mm], xyz: [20 mm, 65 mm, 113 mm], colour: f2c230}  # emergency stop
      - {cylinder: [14 mm, 14 mm], xyz: [20 mm, 65 mm, 123 mm], colour: c8322e}
      - {cylinder: [6 mm, 100 mm], xyz: [-20 mm, -70 mm, 160 mm], colour: a4abb5}  # signal tower
      - {cylinder: [16 mm, 116 mm], xyz: [-20 mm, -70 mm, 262 mm], colour: 3a404a}

peripherals:
  stack:
    kind: stack
    pose: *feeder
    items: [metal+, plastic, metal, metal-, plastic, metal]  # from the bottom up
    push: piston
    pushed: piston_out
    retracted: piston_back
  optical: {kind: sensor, senses: presence, pose: {xyz: [0, -250 mm, 41 mm]}, signal: item_present}
  inductive: {kind: sensor, senses: metal, pose: {xyz: [0, -330 mm, 61 mm]}, signal: second_is_metal}
  capacitive:
    kind: sensor
    senses: charge
    pose: {xyz: [176.78 mm, -176.78 mm, 36 mm], rpy: [0, 0, -45 deg]}
    signal: charged
  plastic_labeller:
    kind: labeller
    label: plastic
    pose: {xyz: [290 mm, -70 mm, 36 mm]}
    start: label_plastic
    done: plastic_labelled
    time: 0.8 s
    stroke: [-18 mm, 0, 0]
    ram:
      - &rod {cylinder: [4 mm, 44 mm], xyz: [59 mm, 0, 0], rpy: [0, 90 deg, 0], colour: a4abb5}
      - {box: [4 mm, 18 mm, 14 mm], xyz: [35.5 mm, 0, 0], colour: 2fa866}
  metal_labeller:
    kind: labeller
    label: metal
    pose: {xyz: [290 mm, 70 mm, 36 mm]}
    start: label_metal
    done: metal_labelled
    time: 0.8 s
    stroke: [-18 mm, 0, 0]
    ram: [*rod, {box: [4 mm, 18 mm, 14 mm], xyz: [35.5 mm, 0, 0], colour: 8a4fc7}]
  plastic_places: {kind: places, pose: {xyz: [155 mm, 280 mm, 27 mm]}, spots: &two [{xyz: [0, 35 mm, 0]}, {xyz: [0, -35 mm, 0]}]}
  metal_places: {kind: places, pose: {xyz: [90 mm, 280 mm, 27 mm]}, spots: *two}
  charged_places: {kind: places, pose: {xyz: [25 mm, 280 mm, 27 mm]}, spots: *two}
  overflow: {kind: conveyor, pose: *belt, length: 230 mm, width: 56 mm, speed: 150 mm/s, run: belt}
  gripper: {kind: gripper, holds: item_gripped}
  tower:
    kind: lamps
    pose: *controller
    lamps:
      running: {cylinder: [18 mm, 24 mm], xyz: [-20 mm, -70 mm, 223 mm], colour: 2fd873}
      finished: {cylinder: [18 mm, 24 mm], xyz: [-20 mm, -70 mm, 249 mm], colour: 3d9bff}
      attention: {cylinder: [18 mm, 24 mm], xyz: [-20 mm, -70 mm, 275 mm], colour: ffb020}
      fault: {cylinder: [18 mm, 24 mm], xyz: [-20 mm, -70 mm, 301 mm], colour: ff3b30}
