/cell/design_check:
  ros__parameters:
    bearings:
      dynamic_ratings_n: null
      load_factors: null
      stiffness_n_per_m: null
      stiffness_z_n_per_m: null
      types: null
    belt:
      direction_deg: 0.0
      lead: 0.001
      resolution: 0.0002
      speed: 0.0
      timeout: 0.2
    config_file: /home/robot/cell.yaml
    criteria:
      bearing_life_h: null
      bearing_slope_rad: 0.05
      critical_speed_ratio: null
      fatigue_safety_factor: null
      gear_slope_rad: 0.002
      safety_factor: 3.0
      span_to_deflection: 3000.0
      total_deflection: true
      twist_deg_per_m: 0.25
    drive:
      belt_angle_deg: null
      belt_tension_n: null
      carriage_kg: null
      effector_kg: null
      friction_n: null
      keyway: null
      payload_kg: null
      pulley_kg: null
      pulley_position_mm: null
      pulley_radius_mm: null
      rotor_inertia: null
    fatigue:
      cycles: null
      endurance_limit_mpa: null
      method: goodman
      other_factor: 1.0
      reliability: 0.99
      surface: machined
    frames:
      tray:
        origin:
        - 0.02
        - 0.03
        - 0.01
        rpy_deg:
        - 0.0
        - 0.0
        - 90.0
    gears:
      pinion:
        diametral_inertia: null
        hand: null
        helix_angle_deg: 30.0
        keyway: false
        mass_kg: null
        mesh_angle_deg: 0.0
        module_mm: null
        pitch_radius_mm: 30.0
        polar_inertia: null
        position_mm: 18.0
        power_w: 3000.0
        pressure_angle_deg: 20.0
        radial_force: outward
        role: null
        teeth: null
        torque_nm: null
    geometry:
      bed_tilt:
      - 0.0
      - 0.0
      effector_radius: 0.035
      frame_radius:
      - 0.175
      - 0.175
      - 0.175
      rod_length:
      - 0.278
      - 0.278
      - 0.278
      rod_spacing: 0.04
      rotation_deg: 0.0
      switch_height:
      - 0.539
      - 0.54
      - 0.541
      tower_offsets_deg:
      - 0.0
      - 0.0
      - 0.0
    hardware:
      axes: zxy
      baud_rate: 0
      controller: triglide
      homing_back_off: 0.002
      homing_speed: 0.1
      homing_touch_speed: 0.005
      invert_direction:
      - true
      - false
      - false
      klipper:
        board: arm_usb
        direction_pins:
        - ''
        - ''
        - ''
        drivers:
        - ''
        - ''
        - ''
        enable_pins:
        - ''
        - ''
        - ''
        fans:
        - ''
        heater_pins:
        - ''
        outputs:
        - ''
        potentiometers:
        - ''
        probe_pin: ''
        spare_pin: ''
        step_pins:
        - ''
        - ''
        - ''
        step_pulse: 2.0e-06
        switch_pins:
        - ''
        - ''
        - ''
        tool_pin: ''
      link_timeout: 1.0
      port: ''
      probe_active_high: false
      probe_allowance: 0.01
      steps_per_meter:
      - 80000.0
      - 80000.0
      - 80000.0
      switch_active_high:
      - true
      - true
      - true
      switch_overtravel: 0.0015
      tool_active_high: true
      tool_safe_state: inactive
    inputs:
      vacuum:
        pin: A3
    joint_state_rate: 250.0
    limits:
      carriage_acceleration: 5.0
      carriage_jerk: 500.0
      carriage_min: 0.1
      carriage_speed: 0.3
      floor: 0.0
      min_rod_angle_deg: 15.0
      radius: 0.12
      tool_acceleration: 20.0
      tool_speed: 1.0
      vertical_acceleration: 0.0
      vertical_speed: 0.0
    material:
      density: null
      family: null
      fatigue_strength_mpa: null
      name: null
      poisson_ratio: 0.3
      tensile_strength_mpa: null
      yield_strength_mpa: 225.0
      youngs_modulus_mpa: 190000.0
    motor:
      current_a: null
      curve_speeds_rpm: null
      curve_torques_nm: null
      holding_torque_nm: null
      inductance_mh: null
      rated_current_a: null
      resistance_ohm: null
      safety_factor: null
      steps_per_turn: null
      supply_v: null
    outputs:
      belt_motor:
        active_high: false
        pin: A1
      valve:
        pin: A0
        safe_state: unchanged
    path_tolerance: 2.0e-05
    pick:
      blow_off: ''
      grip_time: 0.1
      lift: 0.025
      opening: 0.02
      output: valve
      output_lead: 0.04
      release_time: 0.1
      vacuum_input: ''
    picker:
      frame: ''
      look_ahead: 6
      max_age: 2.0
      merge_distance: 0.007
      place:
      - 0.0
      - 0.0
      - 0.0
      tray_counts:
      - 1
      - 1
      tray_pitch:
      - 0.02
      - 0.02
    points:
      across:
      - -0.02
      - 0.03
      - 0.01
      along:
      - 0.02
      - 0.07
      - 0.01
      first:
      - 0.02
      - 0.03
      - 0.01
    self_contained: true
    shaft:
      bearings_mm:
      - 0.0
      - 45.0
      bores_mm: null
      coupling_mm: 45.0
      diameters_mm:
      - 30.0
      fillets_mm: null
      gravity: null
      reversing: false
      speed_rpm: 1500.0
      step_ends_mm:
      - 45.0
    shaft_file: ''
    simulated_belt:
      centre:
      - 0.0
      - -0.03
      - 0.02
      delay: 0.3
      fail_every: 0
      lose_every: 0
      noise: 0.0003
      parts: 12
      spacing: 0.075
      speed: 0.04
      start_after: 1.0
      width: 0.07
    speed_scale: 1.0
    start_type_description_service: true
    tf_prefix: ''
    use_sim_time: false
