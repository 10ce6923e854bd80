# docker compose -f docker/compose.yaml up cell     a simulated lab, with its dashboard on this machine
# docker compose -f docker/compose.yaml up rviz     the same with rviz2, after: xhost +si:localuser:root
# docker compose -f docker/compose.yaml up arms     two real RX150 arms, one mirroring the other
x-labcell: &labcell
  build: {context: .., dockerfile: docker/Dockerfile}
  image: labcell
  init: true
  # Sharing the host's network keeps the dashboard on its loopback, and lets its ros2 tools find the nodes.
  network_mode: host
  ipc: host
  stop_signal: SIGINT
  stop_grace_period: 15s

services:
  cell:
    <<: *labcell
    volumes: ["state:/data"]
    command: [labcell, up, --cell, "${CELL:-island}", --state, "/data/${CELL:-island}"]

  rviz:
    <<: *labcell
    profiles: [rviz]
    environment: {DISPLAY: "${DISPLAY:-:0}"}
    volumes: ["state:/data", "/tmp/.X11-unix:/tmp/.X11-unix:ro"]
    command: [ros2, launch, labcell_bringup, bringup.launch.py, "cell:=${CELL:-island}", "rviz:=true"]

  arms:
    <<: *labcell
    profiles: [arms]
    devices: ["${PORT:-/dev/ttyUSB0}:/dev/ttyDXL"]
    volumes: ["state:/data"]
    command: [labcell, up, --cell, rx150_pair, --driver, dynamixel, --port, /dev/ttyDXL, --state, /data/rx150_pair]

volumes:
  state:
