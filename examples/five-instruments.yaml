# The shortest form: one plate through all five instruments.
name: five-instruments
steps:
  - {station: Opentrons, duration: 4 min}
  - {station: Centrifuge, duration: 2 min}
  - {station: incubator, duration: 30 min, max_wait: 5 min}
  - {station: EnVision, duration: 3 min}
  - {station: freezer, duration: 10 min}
