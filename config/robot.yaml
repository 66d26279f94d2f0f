# The reference machine. These are the defaults: your own file needs only what differs.
# Lengths are metres. docs/parameters.md lists every parameter.
/**:
  ros__parameters:
    geometry:
      rod_length: 0.278          # one value or three, as for the next two
      frame_radius: 0.175        # centre to the carriage's rod joints
      switch_height: 0.540       # carriage height at the home switch, the top of travel
      effector_radius: 0.035
      rotation_deg: 0.0
      tower_offsets_deg: [0.0, 0.0, 0.0]
    limits:
      carriage_speed: 0.35
      carriage_acceleration: 5.0
      carriage_jerk: 500.0       # 0 for no limit
      tool_speed: 1.0
      tool_acceleration: 20.0
      carriage_min: 0.10
      floor: 0.0
      radius: 0.13
      min_rod_angle_deg: 15.0
    hardware:
      steps_per_meter: 80000.0   # one value or three
