name: colony-check
description: Grow picked colonies, have a person look them over, then add glycerol and freeze them.
plates:
  colonies: {wells: 96, contents: {all: 150 uL}, afterwards: store at -80 °C}
steps:
  - incubate: {temperature: 37 °C}
    duration: 16 h
  - manual: Look for cloudy blanks and dry wells, and note any in the lab book.
    duration: 10 min
  - dispense: {reagent: 50% glycerol, volume: 60 uL}
  - mix: {volume: 100 uL, cycles: 5}
    max_wait: 10 min
  - freeze: {temperature: -20 °C}
    duration: 1 h
