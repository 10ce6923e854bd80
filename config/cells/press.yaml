# A FANUC R-2000iC/210F that tends a press for fibre-reinforced parts.
# Published: the gripper's 25 kg and 0.658 m, the 300 g portions, the 50 s in the press, and the places of the buffer
# and the die in user frame 1. Every other size, time and limit is an estimate.
version: 1
name: press

# The soft stack takes 5 m/s^2. Moves are timed for less, which leaves room for the controller's corrections.
carrier: {name: stack, size: [400 mm, 300 mm, 24 mm], mass: 1.2 kg, max_tilt: 5 deg, max_acceleration: 5 m/s^2}

arms:
  arm:
    robot: r2000ic210f_gripper
    mount: {xyz: [0, 0, 201 mm]}
    driver: physics
    poses:
      home: [0 deg, -15 deg, -15 deg, 0 deg, -90 deg, 0 deg]
    # As in life, the controller does not know the arm exactly.
    physics:
      controller: computed_torque
      bandwidth: 10 Hz
      plant: {mass: 105 %}
      model: {friction: 80 %}
    # For driver: external. These are the names that ros2_control uses unless told otherwise.
    external:
      action: /joint_trajectory_controller/follow_joint_trajectory
      joint_states: /joint_states
    tools:
      needles:
        mass: 5 kg
        mounted: true
        rack: {xyz: [-200 mm, -1650 mm, 900 mm]}
        shapes:
          - {cylinder: [80 mm, 40 mm], xyz: [0, 0, 86 mm], colour: e8701f}
          - {box: [420 mm, 60 mm, 30 mm], xyz: [0, 0, 51 mm], colour: a4abb5}
          - {box: [440 mm, 340 mm, 14 mm], xyz: [0, 0, 29 mm], colour: e8701f}
          - {cylinder: [14 mm, 12 mm], xyz: [-150 mm, -105 mm, 16 mm], colour: a4abb5, solid: false}
          - {cylinder: [14 mm, 12 mm], xyz: [-150 mm, 105 mm, 16 mm], colour: a4abb5, solid: false}
          - {cylinder: [14 mm, 12 mm], xyz: [150 mm, -105 mm, 16 mm], colour: a4abb5, solid: false}
          - {cylinder: [14 mm, 12 mm], xyz: [150 mm, 105 mm, 16 mm], colour: a4abb5, solid: false}
      suction:
        mass: 5 kg
        rack: {xyz: [-850 mm, -1650 mm, 900 mm]}
        shapes:
          - {cylinder: [80 mm, 40 mm], xyz: [0, 0, 86 mm], colour: 2e70bf}
          - {box: [420 mm, 60 mm, 30 mm], xyz: [0, 0, 51 mm], colour: a4abb5}
          - {box: [440 mm, 340 mm, 14 mm], xyz: [0, 0, 29 mm], colour: 2e70bf}
          - {cylinder: [36 mm, 15 mm], xyz: [-150 mm, -105 mm, 14.5 mm], colour: 2b3038, solid: false}
          - {cylinder: [36 mm, 15 mm], xyz: [-150 mm, 105 mm, 14.5 mm], colour: 2b3038, solid: false}
          - {cylinder: [36 mm, 15 mm], xyz: [150 mm, -105 mm, 14.5 mm], colour: 2b3038, solid: false}
          - {cylinder: [36 mm, 15 mm], xyz: [150 mm, 105 mm, 14.5 mm], colour: 2b3038, solid: false}

program:
  folder: ../programs/press
  default: press.ls
  inputs: {1: stack_ready, 2: press_ready, 3: press_done, 4: gripped, 5: at_camera, 6: inspected, 7: portion_rejected}
  outputs: {1: grip, 2: close_press, 3: tool_release, 4: belt, 5: inspect, 6: fault}
  fault_output: fault
  hold_outputs: [tool_release]
  timeout: 3 min
  part_acceleration: 4.5 m/s^2
  torque_share: 90 %

# What the controller keeps for itself. Its world is on the axis of J1, at the height of J2.
fanuc:
  user_frames:
    1: {xyz: [0, 0, 29 mm]}
  tool_frames:
    1: {xyz: [0, 0, 658 mm]}
  registers: {2: 2}  # parts in a batch
  tool_release: tool_release

peripherals:
  gripper: {kind: gripper, close: grip, holds: gripped, time: 0.15 s}
  buffer:
    kind: portioner
    pose: {xyz: [900 mm, 1600 mm, 926 mm]}
    ready: stack_ready
    rejected: portion_rejected
    size: [400 mm, 300 mm, 6 mm]
    layers: 4
    portion: 300 g
    tolerance: 10 g
    spread: 8 g
    seed: 2
    every: 6 s
    oven_time: 24 s
    primed: true
    scale: [-3200 mm, 0, 0]
    bin: [-3200 mm, 720 mm, -300 mm]
    oven_exit: [-900 mm, 0, 0]
  press:
    kind: press
    pose: {xyz: [2250 mm, 0, 1055 mm]}
    close: close_press
    ready: press_ready
    done: press_done
    zone: {box: [1000 mm, 1300 mm, 1700 mm], xyz: [0, 0, 750 mm]}
    stroke: 1250 mm
    speed: 800 mm/s
    time: 50 s
    ram:
      - {box: [560 mm, 460 mm, 110 mm], xyz: [0, 0, 67 mm], colour: a4abb5}
      - {box: [780 mm, 1060 mm, 230 mm], xyz: [0, 0, 237 mm], colour: f2c511}
      - {cylinder: [110 mm, 1330 mm], xyz: [0, 0, 1017 mm], colour: d5d9de}
    makes:
      name: part
      shapes:
        - {box: [400 mm, 300 mm, 24 mm], xyz: [0, 0, 0], colour: 30343b}
        - {box: [320 mm, 220 mm, 2 mm], xyz: [0, 0, 12 mm], colour: 565c66}
  belt:
    kind: conveyor
    pose: {xyz: [600 mm, -1600 mm, 900 mm]}
    length: 2500 mm
    width: 500 mm
    speed: 500 mm/s
    run: belt
  camera_gate: {kind: sensor, pose: {xyz: [1750 mm, -1600 mm, 913 mm]}, reach: 40 mm, signal: at_camera}
  inspection:
    kind: machine
    pose: {xyz: [1750 mm, -1600 mm, 913 mm]}
    reach: 60 mm
    start: inspect
    done: inspected
    time: 1 s
    ram: [{box: [6 mm, 340 mm, 400 mm], xyz: [-210 mm, 0, 210 mm], colour: ff303060}]
    stroke: [420 mm, 0, 0]
  tower:
    kind: lamps
    pose: {xyz: [1950 mm, -680 mm, 3230 mm]}
    lamps:
      close_press: {cylinder: [55 mm, 110 mm], colour: ffb000}
      fault: {cylinder: [55 mm, 110 mm], xyz: [0, 0, 115 mm], colour: ff2a2a}

fixtures:
  floor:
    shapes:
      - {box: [7400 mm, 5400 mm, 50 mm], xyz: [-100 mm, 0, -25 mm], colour: d1d6db}
      - {cylinder: [760 mm, 2 mm], xyz: [0, 0, 1 mm], colour: f2c511, solid: false}
      - {cylinder: [700 mm, 4 mm], xyz: [0, 0, 2 mm], colour: b4bac2, solid: false}
  riser:
    shapes:
      - {box: [900 mm, 900 mm, 200 mm], xyz: [-20 mm, 0, 100 mm], colour: 59616d}
  press:
    pose: {xyz: [2250 mm, 0, 0]}
    shapes:
      - {box: [900 mm, 1560 mm, 760 mm], xyz: [0, 0, 380 mm], colour: 2f5f8f}
      - {box: [780 mm, 1060 mm, 140 mm], xyz: [0, 0, 830 mm], colour: 2b3038}
      - {box: [560 mm, 460 mm, 142 mm], xyz: [0, 0, 971 mm], colour: a4abb5}
      - {cylinder: [75 mm, 1950 mm], xyz: [-300 mm, -640 mm, 1735 mm], colour: d5d9de}
      - {cylinder: [75 mm, 1950 mm], xyz: [-300 mm, 640 mm, 1735 mm], colour: d5d9de}
      - {cylinder: [75 mm, 1950 mm], xyz: [300 mm, -640 mm, 1735 mm], colour: d5d9de}
      - {cylinder: [75 mm, 1950 mm], xyz: [300 mm, 640 mm, 1735 mm], colour: d5d9de}
      - {box: [900 mm, 1560 mm, 460 mm], xyz: [0, 0, 2940 mm], colour: 2f5f8f}
      - {cylinder: [230 mm, 900 mm], xyz: [0, 0, 3620 mm], colour: 2f5f8f}
      - {cylinder: [260 mm, 70 mm], xyz: [0, 0, 4100 mm], colour: 2b3038}
      - {box: [4 mm, 1560 mm, 70 mm], xyz: [-452 mm, 0, 2790 mm], colour: f2c511, solid: false}
      - {box: [4 mm, 1560 mm, 70 mm], xyz: [-452 mm, 0, 690 mm], colour: f2c511, solid: false}
      # Its light curtain, and its hydraulic unit.
      - {box: [40 mm, 40 mm, 1500 mm], xyz: [-430 mm, -750 mm, 1510 mm], colour: f2c511}
      - {box: [40 mm, 40 mm, 1500 mm], xyz: [-430 mm, 750 mm, 1510 mm], colour: f2c511}
      - {box: [560 mm, 900 mm, 1100 mm], xyz: [790 mm, 0, 550 mm], colour: e6e9ed}
      - {cylinder: [150 mm, 380 mm], xyz: [790 mm, -200 mm, 1290 mm], colour: 2f5f8f}
  buffer_table:
    pose: {xyz: [900 mm, 1600 mm, 0]}
    shapes:
      - {box: [560 mm, 480 mm, 40 mm], xyz: [0, 0, 893 mm], colour: 8a4b35}
      - {box: [480 mm, 400 mm, 873 mm], xyz: [0, 0, 436.5 mm], colour: 6b7480}
  oven:
    pose: {xyz: [0, 1600 mm, 0]}
    shapes:
      - {box: [2650 mm, 400 mm, 50 mm], xyz: [-715 mm, 0, 897 mm], colour: 3d4a44}
      - {box: [60 mm, 360 mm, 872 mm], xyz: [-1950 mm, 0, 436 mm], colour: a4abb5}
      - {box: [60 mm, 360 mm, 872 mm], xyz: [500 mm, 0, 436 mm], colour: a4abb5}
      - {box: [1650 mm, 720 mm, 860 mm], xyz: [-625 mm, 0, 430 mm], colour: 6b7480}
      - {box: [1650 mm, 720 mm, 400 mm], xyz: [-625 mm, 0, 1200 mm], colour: e6e9ed}
      - {box: [1650 mm, 60 mm, 140 mm], xyz: [-625 mm, -330 mm, 930 mm], colour: e8701f}
      - {box: [1650 mm, 60 mm, 140 mm], xyz: [-625 mm, 330 mm, 930 mm], colour: e8701f}
      - {cylinder: [90 mm, 700 mm], xyz: [-1100 mm, 100 mm, 1750 mm], colour: a4abb5}
  weigher:
    pose: {xyz: [-2300 mm, 1600 mm, 0]}
    shapes:
      - {box: [480 mm, 420 mm, 922 mm], xyz: [0, 0, 461 mm], colour: a4abb5}
      # A delta robot over the scale, and the bin for what it rejects.
      - {box: [50 mm, 50 mm, 2000 mm], xyz: [-330 mm, -380 mm, 1000 mm], colour: a4abb5}
      - {box: [50 mm, 50 mm, 2000 mm], xyz: [-330 mm, 380 mm, 1000 mm], colour: a4abb5}
      - {box: [50 mm, 50 mm, 2000 mm], xyz: [330 mm, -380 mm, 1000 mm], colour: a4abb5}
      - {box: [50 mm, 50 mm, 2000 mm], xyz: [330 mm, 380 mm, 1000 mm], colour: a4abb5}
      - {box: [710 mm, 810 mm, 60 mm], xyz: [0, 0, 2030 mm], colour: e6e9ed}
      - {cylinder: [230 mm, 130 mm], xyz: [0, 0, 1935 mm], colour: f2c511}
      - {cylinder: [70 mm, 30 mm], xyz: [0, 0, 1200 mm], colour: 2b3038}
      - {cylinder: [14 mm, 700 mm], xyz: [135 mm, 0, 1545 mm], rpy: [0, 13 deg, 0], colour: 2b3038}
      - {cylinder: [14 mm, 700 mm], xyz: [-68 mm, 117 mm, 1545 mm], rpy: [0, 13 deg, 120 deg], colour: 2b3038}
      - {cylinder: [14 mm, 700 mm], xyz: [-68 mm, -117 mm, 1545 mm], rpy: [0, 13 deg, 240 deg], colour: 2b3038}
      - {box: [500 mm, 420 mm, 620 mm], xyz: [0, 720 mm, 310 mm], colour: b5332e}
  extruder:
    pose: {xyz: [-3150 mm, 1600 mm, 0]}
    shapes:
      - {box: [900 mm, 520 mm, 800 mm], xyz: [0, 0, 400 mm], colour: 2f5f8f}
      - {box: [340 mm, 440 mm, 380 mm], xyz: [-280 mm, 0, 990 mm], colour: e6e9ed}
      - {cylinder: [110 mm, 640 mm], xyz: [210 mm, 0, 990 mm], rpy: [0, 90 deg, 0], colour: a4abb5}
      - {cylinder: [60 mm, 260 mm], xyz: [-20 mm, 0, 1210 mm], colour: a4abb5}
      - {cylinder: [200 mm, 320 mm], xyz: [-20 mm, 0, 1500 mm], colour: e6e9ed}
  outfeed:
    pose: {xyz: [1850 mm, -1600 mm, 0]}
    shapes:
      - {box: [2500 mm, 500 mm, 60 mm], xyz: [0, 0, 870 mm], colour: 3d4a44}
      - {box: [2540 mm, 30 mm, 90 mm], xyz: [0, -265 mm, 850 mm], colour: a4abb5}
      - {box: [2540 mm, 30 mm, 90 mm], xyz: [0, 265 mm, 850 mm], colour: a4abb5}
      - {box: [60 mm, 520 mm, 805 mm], xyz: [-1120 mm, 0, 402.5 mm], colour: a4abb5}
      - {box: [60 mm, 520 mm, 805 mm], xyz: [1120 mm, 0, 402.5 mm], colour: a4abb5}
      # The inspection camera.
      - {box: [60 mm, 50 mm, 660 mm], xyz: [-100 mm, -305 mm, 1140 mm], colour: e6e9ed}
      - {box: [60 mm, 50 mm, 660 mm], xyz: [-100 mm, 305 mm, 1140 mm], colour: e6e9ed}
      - {box: [200 mm, 660 mm, 80 mm], xyz: [-100 mm, 0, 1510 mm], colour: e6e9ed}
      - {cylinder: [50 mm, 130 mm], xyz: [-100 mm, 0, 1405 mm], colour: 2b3038}
  tool_racks:
    pose: {xyz: [0, -1650 mm, 0]}
    shapes:
      - {box: [500 mm, 400 mm, 30 mm], xyz: [-200 mm, 0, 891 mm], colour: 2b3038}
      - {box: [120 mm, 120 mm, 876 mm], xyz: [-200 mm, 0, 438 mm], colour: a4abb5}
      - {box: [420 mm, 360 mm, 20 mm], xyz: [-200 mm, 0, 10 mm], colour: a4abb5}
      - {box: [500 mm, 400 mm, 30 mm], xyz: [-850 mm, 0, 891 mm], colour: 2b3038}
      - {box: [120 mm, 120 mm, 876 mm], xyz: [-850 mm, 0, 438 mm], colour: a4abb5}
      - {box: [420 mm, 360 mm, 20 mm], xyz: [-850 mm, 0, 10 mm], colour: a4abb5}
  controller:
    shapes:
      - {box: [500 mm, 650 mm, 1100 mm], xyz: [-2600 mm, -1700 mm, 550 mm], colour: e6e9ed}
      - {box: [6 mm, 650 mm, 120 mm], xyz: [-2347 mm, -1700 mm, 960 mm], colour: f2c511, solid: false}
  fence:
    shapes:
      - {box: [7200 mm, 20 mm, 2000 mm], xyz: [-100 mm, -2600 mm, 1050 mm], colour: bfd9f21f}
      - {box: [7200 mm, 20 mm, 2000 mm], xyz: [-100 mm, 2600 mm, 1050 mm], colour: bfd9f21f}
      - {box: [20 mm, 5200 mm, 2000 mm], xyz: [-3700 mm, 0, 1050 mm], colour: bfd9f21f}
      - {box: [20 mm, 5200 mm, 2000 mm], xyz: [3500 mm, 0, 1050 mm], colour: bfd9f21f}
      - {box: [60 mm, 60 mm, 2100 mm], xyz: [-3700 mm, -2600 mm, 1050 mm], colour: f2c511}
      - {box: [60 mm, 60 mm, 2100 mm], xyz: [-3700 mm, 2600 mm, 1050 mm], colour: f2c511}
      - {box: [60 mm, 60 mm, 2100 mm], xyz: [-100 mm, -2600 mm, 1050 mm], colour: f2c511}
      - {box: [60 mm, 60 mm, 2100 mm], xyz: [-100 mm, 2600 mm, 1050 mm], colour: f2c511}
      - {box: [60 mm, 60 mm, 2100 mm], xyz: [3500 mm, -2600 mm, 1050 mm], colour: f2c511}
      - {box: [60 mm, 60 mm, 2100 mm], xyz: [3500 mm, 2600 mm, 1050 mm], colour: f2c511}
      - {box: [7200 mm, 40 mm, 40 mm], xyz: [-100 mm, -2600 mm, 2070 mm], colour: f2c511}
      - {box: [7200 mm, 40 mm, 40 mm], xyz: [-100 mm, 2600 mm, 2070 mm], colour: f2c511}
      - {box: [40 mm, 5200 mm, 40 mm], xyz: [-3700 mm, 0, 2070 mm], colour: f2c511}
      - {box: [40 mm, 5200 mm, 40 mm], xyz: [3500 mm, 0, 2070 mm], colour: f2c511}
