name: caspase-assay
description: Measure apoptosis in the cells of viability-assay, and freeze a sample of their medium. Submit both together.
plates:
  cells: {wells: 96, from: viability-assay/cells, afterwards: discard}
  archive: {wells: 96, contents: {all: 0}, afterwards: store at -20 °C}
steps:
  - name: pellet
    plate: cells
    spin: {acceleration: 300 g}
    duration: 3 min
    max_wait: 10 min
  - name: sample
    transfer: {from: "cells/B2:G11", to: "archive/B2:G11", volume: 50 uL}
    max_wait: 15 min
  - name: lyse
    plate: cells
    dispense: {reagent: caspase substrate, wells: "B2:G11", volume: 70 uL}
  - plate: cells
    shake: {speed: 400 rpm}
    duration: 30 s
    min_wait: 30 min  # the signal develops at room temperature
    max_wait: 45 min
  - plate: cells
    luminescence: {wells: "B2:G11", integration_time: 0.5 s, label: caspase}
  - plate: archive
    freeze: {temperature: -20 °C}
    duration: 30 min
