name: viability-assay
description: Treat cells with a compound, then measure how many live by resazurin. caspase-assay goes on with the plate.
parameters:
  dose: {type: volume, default: 10 uL, min: 1 uL, max: 20 uL, description: Compound added to each treated well}
  exposure: {type: duration, default: 24 h, min: 2 h, max: 48 h, description: Time with the compound}
plates:
  cells: {wells: 96, contents: {all: 0}}
  compounds: {wells: 96, contents: {"B3:G11": 50 uL}, afterwards: store at -20 °C}
steps:
  - name: seed
    plate: cells
    dispense: {reagent: cell suspension, wells: "B2:G11", volume: 90 uL}
    max_wait: 10 min
  - name: attach
    plate: cells
    incubate: {temperature: 37 °C, co2: 5 %}
    duration: 4 h
    max_wait: 15 min
  - name: treat  # column 2 stays untreated, as the control
    transfer: {from: "compounds/B3:G11", to: "cells/B3:G11", volume: $dose}
    max_wait: 10 min
  - name: expose
    plate: cells
    incubate: {temperature: 37 °C, co2: 5 %}
    duration: $exposure
    max_wait: 15 min
  - plate: cells
    dispense: {reagent: resazurin, wells: "B2:G11", volume: 20 uL}
    max_wait: 5 min
  - name: develop
    plate: cells
    incubate: {temperature: 37 °C, co2: 5 %}
    duration: 2 h
    max_wait: 5 min
  - plate: cells
    fluorescence: {excitation: 560 nm, emission: 590 nm, wells: "B2:G11", label: viability}
    max_wait: 20 min
