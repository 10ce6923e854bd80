# A rack of tubes is mixed and warmed. The steps are short, because a real or emulated arm works in real time.
name: tube-rack
steps:
  - {station: mixer, duration: 3 s}
  - {station: heater, duration: 5 s}
