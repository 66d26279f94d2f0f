# The worked example of docs/shaft.md: a helical pinion between two bearings.
/**/design_check:
  ros__parameters:
    shaft:
      step_ends_mm: [45.0]
      diameters_mm: [30.0]
      bearings_mm: [0.0, 45.0]   # the first takes the thrust
      coupling_mm: 45.0          # where the torque leaves
      speed_rpm: 1500.0
      reversing: false
    gears:
      pinion: {position_mm: 18.0, power_w: 3000.0, pitch_radius_mm: 30.0,
               helix_angle_deg: 30.0, pressure_angle_deg: 20.0, radial_force: outward}
    # forces:
    #   belt: {position_mm: 30.0, force_n: [0.0, -300.0, 450.0]}
    material: {youngs_modulus_mpa: 190000.0, poisson_ratio: 0.3, yield_strength_mpa: 225.0}
    criteria: {safety_factor: 3.0, twist_deg_per_m: 0.25, span_to_deflection: 3000.0,
               gear_slope_rad: 0.002, bearing_slope_rad: 0.05}
