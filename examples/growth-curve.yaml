name: growth-curve
description: Inoculate a plate of broth and follow its optical density as it grows.
parameters:
  wells: {type: wells, default: "B2:G11", description: The wells to inoculate and read}
  inoculum: {type: volume, default: 10 uL, min: 1 uL, max: 50 uL, description: Overnight culture in each well}
  interval: {type: duration, default: 1 h, min: 15 min, max: 8 h, description: Growth between readings}
  readings: {type: count, default: 6, min: 1, max: 96, description: Readings after the first}
plates:
  culture: {wells: 96, contents: {all: 0}, afterwards: autoclave}
steps:
  - dispense: {reagent: LB broth, wells: all, volume: 180 uL}
  - dispense: {reagent: overnight culture, wells: $wells, volume: $inoculum}
  - shake: {speed: 600 rpm}
    duration: 30 s
    max_wait: 5 min
  - absorbance: {wavelength: 600 nm, wells: $wells, label: OD600}
    max_wait: 5 min
  - repeat: $readings
    steps:
      - incubate: {temperature: 37 °C}
        duration: $interval
        max_wait: 5 min
      - absorbance: {wavelength: 600 nm, wells: $wells, label: OD600}
        max_wait: 5 min
