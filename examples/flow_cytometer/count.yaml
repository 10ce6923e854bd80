name: cell-count
plates:
  culture: {wells: 96, contents: {"A1:A6": 200 uL}}
steps:
  - repeat: 3
    steps:
      - {station: incubator, duration: 1 h, max_wait: 5 min}
      - {action: count, settings: {wells: "A1:A6", volume: 10 uL}, duration: 3 min}
