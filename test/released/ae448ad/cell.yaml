# A cell with a vacuum gripper, as its owner wrote it. `triglide teach` added the frame.
/**:
  ros__parameters:
    frames.tray.origin: [0.02, 0.03, 0.01]
    frames.tray.rpy_deg: [0.0, 0.0, 90.0]
    geometry: &sizes {rod_length: 0.278, switch_height: [0.539, 0.540, 0.541]}
    limits: {carriage_speed: 0.3, radius: 0.12}
    hardware: {axes: zxy, invert_direction: [true, false, false], homing_speed: 0.1}
    outputs:
      valve: {pin: A0, safe_state: unchanged}
      belt_motor: {pin: A1, active_high: false}
    inputs:
      vacuum: {pin: A3}
    belt: {speed: 0.0}
    pick: {output: valve, output_lead: 0.04}
    points:
      first: [0.02, 0.03, 0.01]
      along: [0.02, 0.07, 0.01]
      across: [-0.02, 0.03, 0.01]
