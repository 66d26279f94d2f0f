# Calibrated: switch_height, frame_radius, tower_offsets_deg. The heights' RMS error went from
# 0.6734 to 0.0142 mm.
# A cell with a vacuum gripper, as its owner wrote it. `triglide teach` added the frame.
/**:
  ros__parameters:
    frames.tray.origin: [0.02, 0.03, 0.01]
    frames.tray.rpy_deg: [0.0, 0.0, 90.0]
    geometry: &sizes {frame_radius: [0.175235777, 0.175235777, 0.175235777], tower_offsets_deg: [0.0, -0.37279979, -1.377265435], rod_length: 0.278, switch_height: [0.537085388, 0.540185961, 0.541794809]}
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
