# Stations in a row, served by a SCARA that hangs from a rail.
# The room's size is published. Where things stand, and the sizes of the fixtures, are estimates.
version: 1
name: linear
room: [4.96 m, 1.84 m, 2.24 m]

arms:
  arm: {robot: rail_scara, mount: {xyz: [0, -810 mm, 1 mm]}}

stations:
  input: {use: window, pose: {xyz: [-1490 mm, -20 mm, 0], rpy: [0, 0, 90 deg]}}
  output: {use: window, pose: {xyz: [-1190 mm, -20 mm, 0], rpy: [0, 0, 90 deg]}}
  # It takes plates sideways, so each goes by the turntable on its way in and out.
  Opentrons: {use: opentrons, pose: {xyz: [-680 mm, 20 mm, 750 mm], rpy: [0, 0, 90 deg]}, turned: true}
  Centrifuge:
    use: rotanta
    pose: {xyz: [-30 mm, -20 mm, 250 mm], rpy: [0, 0, 90 deg]}
    approach: [[0, 0, 75 mm], [-250 mm, 0, 75 mm]]  # out to the aisle
  STR44: {use: str44, pose: {xyz: [-2040 mm, 60 mm, 0], rpy: [0, 0, 90 deg]}}
  STR240: {use: str240, pose: {xyz: [1650 mm, 60 mm, 0], rpy: [0, 0, 90 deg]}}
  EnVision: {use: envision, pose: {xyz: [990 mm, 60 mm, 750 mm], rpy: [0, 0, 90 deg]}}
  hotel: {use: hotel, pose: {xyz: [520 mm, 20 mm, 750 mm], rpy: [0, 0, 90 deg]}}

fixtures:
  frame:
    shapes:
      - {box: [40 mm, 40 mm, 2240 mm], xyz: [2460 mm, 900 mm, 1120 mm], colour: a4abb5}
      - {box: [40 mm, 40 mm, 2240 mm], xyz: [2460 mm, -900 mm, 1120 mm], colour: a4abb5}
      - {box: [40 mm, 40 mm, 2240 mm], xyz: [-2460 mm, 900 mm, 1120 mm], colour: a4abb5}
      - {box: [40 mm, 40 mm, 2240 mm], xyz: [-2460 mm, -900 mm, 1120 mm], colour: a4abb5}
      - {box: [4880 mm, 40 mm, 40 mm], xyz: [0, 900 mm, 2220 mm], colour: a4abb5}
      - {box: [4880 mm, 40 mm, 40 mm], xyz: [0, -900 mm, 2220 mm], colour: a4abb5}
      - {box: [40 mm, 1760 mm, 40 mm], xyz: [2460 mm, 0, 2220 mm], colour: a4abb5}
      - {box: [40 mm, 1760 mm, 40 mm], xyz: [-2460 mm, 0, 2220 mm], colour: a4abb5}
  liquid_handler_bench:
    pose: {xyz: [-680 mm, 20 mm, 0], rpy: [0, 0, 90 deg]}
    shapes:
      - {box: [620 mm, 700 mm, 30 mm], xyz: [310 mm, 0, 735 mm], colour: c9b79c}
      - {box: [600 mm, 670 mm, 720 mm], xyz: [320 mm, 0, 360 mm], colour: 6b7480}
  centrifuge_bench:
    pose: {xyz: [-30 mm, -20 mm, 0], rpy: [0, 0, 90 deg]}
    shapes:
      - {box: [720 mm, 570 mm, 30 mm], xyz: [360 mm, 0, 235 mm], colour: c9b79c}
      - {box: [700 mm, 540 mm, 220 mm], xyz: [370 mm, 0, 110 mm], colour: 6b7480}
  reader_bench:
    pose: {xyz: [780 mm, 20 mm, 0], rpy: [0, 0, 90 deg]}
    shapes:
      - {box: [620 mm, 920 mm, 30 mm], xyz: [310 mm, 0, 735 mm], colour: c9b79c}
      - {box: [600 mm, 890 mm, 720 mm], xyz: [320 mm, 0, 360 mm], colour: 6b7480}
  input_hatch:
    pose: {xyz: [-1490 mm, -20 mm, 0], rpy: [0, 0, 90 deg]}
    shapes:
      - {box: [865 mm, 140 mm, 15 mm], xyz: [507.5 mm, 0, 867.5 mm], colour: dde1e6}  # slide
      - {box: [62 mm, 280 mm, 25 mm], xyz: [959 mm, 0, 847.5 mm], colour: 4cc38a, solid: false}
      - {box: [62 mm, 280 mm, 25 mm], xyz: [959 mm, 0, 1072.5 mm], colour: 4cc38a, solid: false}
      - {box: [62 mm, 25 mm, 200 mm], xyz: [959 mm, 127.5 mm, 960 mm], colour: 4cc38a, solid: false}
      - {box: [62 mm, 25 mm, 200 mm], xyz: [959 mm, -127.5 mm, 960 mm], colour: 4cc38a, solid: false}
  output_hatch:
    pose: {xyz: [-1190 mm, -20 mm, 0], rpy: [0, 0, 90 deg]}
    shapes:
      - {box: [865 mm, 140 mm, 15 mm], xyz: [507.5 mm, 0, 867.5 mm], colour: dde1e6}  # slide
      - {box: [62 mm, 280 mm, 25 mm], xyz: [959 mm, 0, 847.5 mm], colour: 4a90d9, solid: false}
      - {box: [62 mm, 280 mm, 25 mm], xyz: [959 mm, 0, 1072.5 mm], colour: 4a90d9, solid: false}
      - {box: [62 mm, 25 mm, 200 mm], xyz: [959 mm, 127.5 mm, 960 mm], colour: 4a90d9, solid: false}
      - {box: [62 mm, 25 mm, 200 mm], xyz: [959 mm, -127.5 mm, 960 mm], colour: 4a90d9, solid: false}
