# A kind of station that labcell does not know, added without editing labcell. Try it:
#   labcell run examples/flow_cytometer/count.yaml --cell examples/flow_cytometer/cell.yaml
# This cell is a what-if, without an arm. In a real one, the station also has a pose, a nest and shapes.
name: cytometry
transfer_time: 10 s

kinds:
  flow_cytometer:
    driver: cytometer.py:SimulatedCytometer
    actions:
      count:
        wells: {type: wells, default: all}
        volume: {type: volume, default: 20 uL, min: 5 uL, max: 100 uL}

stations:
  cytometer: {kind: flow_cytometer}
  warm: {kind: incubator, slots: 10}
  shelf: {kind: hotel, slots: 4}
