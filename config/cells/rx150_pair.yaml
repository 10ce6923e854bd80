# Two ReactorX-150 arms side by side: one is limp and led by hand, and the other follows.
# The follower keeps clear of the table and the leader as they stand here, so measure your own. These are estimates.
version: 1
name: rx150_pair
carrier: {name: tube rack, size: [40 mm, 45 mm, 30 mm], mass: 60 g, max_tilt: 3 deg, max_acceleration: 1 m/s^2}

arms:
  leader:
    robot: rx150
    mount: {xyz: [0, 250 mm, 1 mm]}
    driver: sim          # for the real arms: --driver dynamixel
    port: /dev/ttyUSB0   # one port for both arms works too
    servos: {limp: true}
  follower:
    robot: rx150
    mount: {xyz: [0, -250 mm, 1 mm]}
    driver: sim
    port: /dev/ttyUSB1
    servos: {first_id: [7, 1]}  # IDs 7 to 12; or, on a port of its own, 1 to 6 as it was shipped

fixtures:
  table:
    shapes:
      - {box: [1.1 m, 1.5 m, 20 mm], xyz: [50 mm, 0, -10 mm], colour: d9c7a8}

mirror:
  leader: leader
  followers:
    follower: {mode: joints}  # or: mirrored, tool
