# A Stäubli TX2-90XL in the middle of the room, with the stations around it.
# The room's size is published. Where things stand, and the sizes of the fixtures, are estimates.
version: 1
name: island
room: [3.02 m, 3.02 m, 2.24 m]

arms:
  arm: {robot: tx2_90xl, mount: {xyz: [0, 0, 351 mm]}}

stations:
  input: {use: window, pose: {xyz: [1050 mm, -170 mm, 0]}}
  output: {use: window, pose: {xyz: [1050 mm, 230 mm, 0]}}
  Opentrons: {use: opentrons, pose: {xyz: [50 mm, 930 mm, 750 mm], rpy: [0, 0, 90 deg]}}
  Centrifuge: {use: rotanta, pose: {xyz: [50 mm, -800 mm, 250 mm], rpy: [0, 0, -90 deg]}}
  STR44: {use: str44, pose: {xyz: [-636 mm, 636 mm, 0], rpy: [0, 0, 135 deg]}}
  STR240: {use: str240, pose: {xyz: [-633 mm, -633 mm, 0], rpy: [0, 0, -135 deg]}}
  EnVision: {use: envision, pose: {xyz: [757 mm, -686 mm, 750 mm], rpy: [0, 0, -45 deg]}}
  hotel: {use: hotel, pose: {xyz: [658 mm, 728 mm, 750 mm], rpy: [0, 0, 45 deg]}}

fixtures:
  frame:
    shapes:
      - {box: [40 mm, 40 mm, 2240 mm], xyz: [1490 mm, 1490 mm, 1120 mm], colour: a4abb5}
      - {box: [40 mm, 40 mm, 2240 mm], xyz: [1490 mm, -1490 mm, 1120 mm], colour: a4abb5}
      - {box: [40 mm, 40 mm, 2240 mm], xyz: [-1490 mm, 1490 mm, 1120 mm], colour: a4abb5}
      - {box: [40 mm, 40 mm, 2240 mm], xyz: [-1490 mm, -1490 mm, 1120 mm], colour: a4abb5}
      - {box: [2940 mm, 40 mm, 40 mm], xyz: [0, 1490 mm, 2220 mm], colour: a4abb5}
      - {box: [2940 mm, 40 mm, 40 mm], xyz: [0, -1490 mm, 2220 mm], colour: a4abb5}
      - {box: [40 mm, 2940 mm, 40 mm], xyz: [1490 mm, 0, 2220 mm], colour: a4abb5}
      - {box: [40 mm, 2940 mm, 40 mm], xyz: [-1490 mm, 0, 2220 mm], colour: a4abb5}
  pedestal:
    shapes:
      - {cylinder: [190 mm, 330 mm], xyz: [0, 0, 185 mm], colour: 3a404a}
      - {cylinder: [260 mm, 20 mm], xyz: [0, 0, 10 mm], colour: a4abb5}
  liquid_handler_bench:
    pose: {xyz: [50 mm, 930 mm, 0], rpy: [0, 0, 90 deg]}
    shapes:
      - {box: [570 mm, 680 mm, 30 mm], xyz: [285 mm, 0, 735 mm], colour: c9b79c}
      - {box: [550 mm, 650 mm, 720 mm], xyz: [295 mm, 0, 360 mm], colour: 6b7480}
  centrifuge_bench:
    pose: {xyz: [50 mm, -800 mm, 0], rpy: [0, 0, -90 deg]}
    shapes:
      - {box: [700 mm, 570 mm, 30 mm], xyz: [350 mm, 0, 235 mm], colour: c9b79c}
      - {box: [680 mm, 540 mm, 220 mm], xyz: [360 mm, 0, 110 mm], colour: 6b7480}
  reader_bench:
    pose: {xyz: [750 mm, -679 mm, 0], rpy: [0, 0, -45 deg]}
    shapes:
      - {box: [570 mm, 480 mm, 30 mm], xyz: [285 mm, 0, 735 mm], colour: c9b79c}
      - {box: [550 mm, 450 mm, 720 mm], xyz: [295 mm, 0, 360 mm], colour: 6b7480}
  hotel_bench:
    pose: {xyz: [658 mm, 728 mm, 0], rpy: [0, 0, 45 deg]}
    shapes:
      - {box: [300 mm, 380 mm, 30 mm], xyz: [150 mm, 0, 735 mm], colour: c9b79c}
      - {box: [280 mm, 350 mm, 720 mm], xyz: [160 mm, 0, 360 mm], colour: 6b7480}
  input_hatch:
    pose: {xyz: [1050 mm, -170 mm, 0]}
    shapes:
      - {box: [385 mm, 140 mm, 15 mm], xyz: [267.5 mm, 0, 867.5 mm], colour: dde1e6}  # slide
      - {box: [62 mm, 280 mm, 25 mm], xyz: [479 mm, 0, 847.5 mm], colour: 4cc38a, solid: false}
      - {box: [62 mm, 280 mm, 25 mm], xyz: [479 mm, 0, 1072.5 mm], colour: 4cc38a, solid: false}
      - {box: [62 mm, 25 mm, 200 mm], xyz: [479 mm, 127.5 mm, 960 mm], colour: 4cc38a, solid: false}
      - {box: [62 mm, 25 mm, 200 mm], xyz: [479 mm, -127.5 mm, 960 mm], colour: 4cc38a, solid: false}
  output_hatch:
    pose: {xyz: [1050 mm, 230 mm, 0]}
    shapes:
      - {box: [385 mm, 140 mm, 15 mm], xyz: [267.5 mm, 0, 867.5 mm], colour: dde1e6}  # slide
      - {box: [62 mm, 280 mm, 25 mm], xyz: [479 mm, 0, 847.5 mm], colour: 4a90d9, solid: false}
      - {box: [62 mm, 280 mm, 25 mm], xyz: [479 mm, 0, 1072.5 mm], colour: 4a90d9, solid: false}
      - {box: [62 mm, 25 mm, 200 mm], xyz: [479 mm, 127.5 mm, 960 mm], colour: 4a90d9, solid: false}
      - {box: [62 mm, 25 mm, 200 mm], xyz: [479 mm, -127.5 mm, 960 mm], colour: 4a90d9, solid: false}
