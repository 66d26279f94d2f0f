# One tower's drive shaft, loaded by the robot itself: `triglide shaft --from-robot`.
# A NEMA 17 motor turns it through a coupling. It runs in two 608 bearings, and carries a 20-tooth
# GT2 pulley on its overhanging 6 mm end. Weigh your own parts.
/**/design_check:
  ros__parameters:
    drive:
      payload_kg: 0.5
      effector_kg: 0.18        # with the gripper and half of all six rods
      carriage_kg: 0.12        # with its belt and half of its two rods
      friction_n: 2.0
      rotor_inertia: 8.0e-6    # kg m²
      pulley_position_mm: 56.0
      pulley_radius_mm: 6.366  # 40 mm a turn
      pulley_kg: 0.006
      belt_tension_n: 30.0
    motor:                     # a 17HS4401 on 24 V
      holding_torque_nm: 0.4
      rated_current_a: 1.7
      inductance_mh: 2.8
      resistance_ohm: 1.5
      current_a: 1.2           # peak
      supply_v: 24.0
    shaft:
      step_ends_mm: [48.0, 64.0]
      diameters_mm: [8.0, 6.0]
      fillets_mm: [0.5]
      bearings_mm: [20.0, 44.0]
      coupling_mm: 5.0
    material: {name: C45+N}
    bearings: {types: [deep_groove_ball], dynamic_ratings_n: [3300.0]}
    criteria:
      safety_factor: 3.0
      fatigue_safety_factor: 1.5
      twist_deg_per_m: 3.0     # over these 5 cm, a few micrometres of belt
      span_to_deflection: 3000.0
      critical_speed_ratio: 2.0
      bearing_life_h: 20000.0
