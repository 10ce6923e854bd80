name: serial-dilution
description: Dilute a dye in twofold steps, copy the series to a 384-well plate and read it.
parameters:
  dye: {default: fluorescein, choices: [fluorescein, Alexa Fluor 488], description: The stock on the deck}
  aliquot: {type: volume, default: 40 uL, min: 10 uL, max: 80 uL, description: Volume in each well that is read}
plates:
  series: {wells: 96, contents: {all: 0}}
  assay: {wells: 384, contents: {all: 0}}
steps:
  - {plate: series, dispense: {reagent: buffer, wells: "A2:H6", volume: 100 uL}}
  - {plate: series, dispense: {reagent: $dye, wells: "A1:H1", volume: 200 uL}, name: dye}
  - {transfer: {from: "series/A1:H1", to: "series/A2:H2", volume: 100 uL}}
  - {plate: series, mix: {wells: "A2:H2", volume: 100 uL}}
  - {transfer: {from: "series/A2:H2", to: "series/A3:H3", volume: 100 uL}}
  - {plate: series, mix: {wells: "A3:H3", volume: 100 uL}}
  - {transfer: {from: "series/A3:H3", to: "series/A4:H4", volume: 100 uL}}
  - {plate: series, mix: {wells: "A4:H4", volume: 100 uL}}
  - {transfer: {from: "series/A4:H4", to: "series/A5:H5", volume: 100 uL}}
  - {plate: series, mix: {wells: "A5:H5", volume: 100 uL}}
  - {transfer: {from: "series/A1:H6", to: "assay/A1:H6", volume: $aliquot}}  # column 6 is the blank
  - {plate: assay, spin: {acceleration: 500 g}, duration: 1 min}
  - {plate: assay, fluorescence: {excitation: 485 nm, emission: 520 nm, wells: "A1:H6"}, name: read}
time_constraints:
  - {from: start of dye, to: end of read, at_most: 30 min}  # the dye bleaches
