# Servos with the X-series control table. A robot file adds others under `servos: models:`, in the same form.
# `factory` gives the registers whose factory value differs from that in registers.py.
XL430-W250:
  number: 1060
  top_speed: 61 rpm  # without load, at 12 V
  modes: [1, 3, 4, 16]
XM430-W350:
  number: 1020
  top_speed: 46 rpm
  modes: [0, 1, 3, 4, 5, 16]
  senses_current: true
  factory:
    temperature_limit: 80
    max_voltage_limit: 160
    min_voltage_limit: 95
    velocity_limit: 350
    velocity_i_gain: 1920
    position_d_gain: 0
    position_p_gain: 800
