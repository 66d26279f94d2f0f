# Imported from board.cfg (Klipper). Lengths are metres.
# Towers 1, 2, 3 are the printer's c, a, b (Z, X, Y); x, y and z are the printer's own.
# Warning: board.cfg:68: heater_pin is on head, which is left alone, so that heater is off only as
# its own board leaves it
/**:
  ros__parameters:
    geometry:
      # Imported: arm_length at board.cfg:27
      rod_length: [0.25, 0.25, 0.25]
      # Imported: delta_radius at board.cfg:15, plus effector_radius
      frame_radius: 0.155
      # Assumed: a printer knows only frame_radius less this; change both by the same amount
      effector_radius: 0.035
      # Imported: position_endstop at board.cfg:28, plus the rods' rise
      switch_height: [0.469317122, 0.469317122, 0.469317122]
      # Assumed: no angle is given, so Klipper's 210°, 330° and 90°
      tower_offsets_deg: [0.0, 0.0, 0.0]
    limits:
      # Imported: max_velocity at board.cfg:16
      carriage_speed: 0.5
      # Imported: max_accel at board.cfg:17
      carriage_acceleration: 4.0
      # Imported: max_velocity at board.cfg:16
      tool_speed: 0.5
      # Imported: max_accel at board.cfg:17
      tool_acceleration: 4.0
      # Imported: max_z_accel at board.cfg:18
      vertical_acceleration: 1.5
      # Assumed: there is no print_radius, so delta_radius as in Klipper
      radius: 0.12
      # Assumed: the bed
      floor: 0.0
      # Assumed: the lowest that a carriage goes with the tool on the floor, within the radius
      carriage_min: 0.07
      # Assumed: the default, which leaves the whole radius in reach
      min_rod_angle_deg: 15.0
    hardware:
      # Imported: rotation_distance, microsteps at board.cfg:25,26,36,37,44,45
      steps_per_meter: [160000.0, 320000.0, 320000.0]
      # Imported: the axes x, y and z are Klipper's steppers a, b and c
      axes: "zxy"
      # Imported: dir_pin at board.cfg:22,33,41
      invert_direction: [false, true, false]
      # Imported: endstop_pin at board.cfg:24,35,43
      switch_active_high: [true, false, true]
      # Imported: pin at board.cfg:92; calibrate with --probe-height 10mm
      probe_active_high: false
      # Imported: serial at board.cfg:3
      port: "/dev/serial/by-id/usb-Klipper_stm32f446xx_1-if00"
      # Assumed: judged by the port and the pins' names
      klipper.board: "arm_usb"
      # Imported: step_pin at board.cfg:21,32,40
      klipper.step_pins: ["PF13", "PG0", "!PF11"]
      # Imported: dir_pin at board.cfg:22,33,41
      klipper.direction_pins: ["PF12", "PG1", "PG3"]
      # Imported: enable_pin at board.cfg:23,34,42
      klipper.enable_pins: ["!PF14", "!PF15", "PG5"]
      # Imported: endstop_pin at board.cfg:24,35,43
      klipper.switch_pins: ["^PG6", "~PG9", "^PG10"]
      # Imported: homing_speed at board.cfg:29
      homing_speed: 0.06
      # Imported: tmc2209, tmc5160 at board.cfg:48,54,59
      klipper.drivers:
      - "tmc2209 uart_pin=PC4 run_current=0.8 microsteps=64"
      - "tmc2209 uart_pin=PD11 run_current=1.1 stealthchop_threshold=999999 microsteps=64"
      - "tmc5160 cs_pin=PC6 spi_bus=spi1 run_current=1.6 driver_tbl=1 microsteps=32"
      # Imported: pin at board.cfg:92
      klipper.probe_pin: "^PB7"
      # Imported: heater_pin at board.cfg:74
      klipper.heater_pins: ["PA1", "!PA2"]
      # Imported: pin at board.cfg:77
      klipper.fans: ["PD12 value=0.5 cycle_time=0.01"]
      # Imported: pins, pin, enable_pin at board.cfg:67,81,84
      klipper.outputs:
      - "PE7 value=1"
      - "!PE8 value=1"
      - "PE9 value=0.4 cycle_time=3e-05 hardware_pwm=true"
      - "!PA0 value=0"
      # Imported: dir_pin at board.cfg:66
      klipper.spare_pin: "PC1"
      # Assumed: a printer has no tool; name any free pin
      klipper.tool_pin: ""
      controller: "klipper"
