# A stepped countershaft with every criterion in use. A belt on the overhang drives it, and a helical
# pinion between the bearings passes the power on.
/**/design_check:
  ros__parameters:
    shaft:
      step_ends_mm: [50.0, 80.0, 200.0, 230.0]
      diameters_mm: [25.0, 30.0, 36.0, 30.0]
      fillets_mm: [1.5, 1.0, 1.0]
      bearings_mm: [215.0, 70.0]   # the far bearing takes the thrust
      speed_rpm: 960.0
      reversing: true
    pulleys:
      input: {position_mm: 25.0, power_w: 2200.0, role: driven, pitch_radius_mm: 70.0,
              tension_ratio: 3.0, belt_angle_deg: 180.0, mass_kg: 1.8, keyway: true}
    gears:
      pinion: {position_mm: 140.0, role: balancing, module_mm: 2.5, teeth: 24,
               helix_angle_deg: 15.0, hand: left, mesh_angle_deg: 90.0, mass_kg: 0.6, keyway: true}
    material: {name: C45+QT}
    bearings: {types: [deep_groove_ball], dynamic_ratings_n: [13800.0]}
    criteria:
      safety_factor: 3.0
      fatigue_safety_factor: 1.5
      twist_deg_per_m: 0.5
      span_to_deflection: 3000.0
      gear_slope_rad: 0.0005
      critical_speed_ratio: 2.0
      bearing_life_h: 20000.0
