<?xml version="1.0"?>
<!-- A linear delta. Every argument comes from the robot's parameters: run `triglide urdf`.
     URDF is a tree, so the effector hangs on three virtual slides and each rod on two hinges.
     joint_states closes the loops: each rod_*_tip then coincides with its socket_*. -->
<robot name="triglide" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="numbers" params="name text">
    <xacro:property name="${name}" scope="parent" lazy_eval="false"
                    value="${[float(word) for word in text.split()]}"/>
  </xacro:macro>
  <xacro:numbers name="rod_lengths" text="$(arg rod_lengths)"/>
  <xacro:numbers name="frame_radii" text="$(arg frame_radii)"/>
  <xacro:numbers name="tower_angles" text="$(arg tower_angles)"/>
  <xacro:numbers name="switch_heights" text="$(arg switch_heights)"/>
  <xacro:numbers name="bed_tilt" text="$(arg bed_tilt)"/>
  <xacro:property name="effector_radius" value="$(arg effector_radius)"/>
  <xacro:property name="spacing" value="$(arg rod_spacing)"/>
  <xacro:property name="floor_height" value="$(arg floor)"/>
  <xacro:property name="radius" value="$(arg radius)"/>

  <!-- The drawing's proportions follow the rod length. `unit` is the width of a tower. -->
  <xacro:property name="unit" value="${max(rod_lengths) / 14}"/>
  <xacro:property name="top" value="${max(switch_heights) + 2.5 * unit}"/>
  <xacro:property name="bed" value="${min(0.0, floor_height)}"/>
  <xacro:property name="posts" value="${[frame_radii[0] + 1.2 * unit, frame_radii[1] + 1.2 * unit, frame_radii[2] + 1.2 * unit]}"/>

  <material name="frame"><color rgba="0.24 0.26 0.30 1"/></material>
  <material name="bed"><color rgba="0.72 0.76 0.80 1"/></material>
  <material name="moving"><color rgba="0.95 0.50 0.10 1"/></material>
  <material name="rod"><color rgba="0.20 0.45 0.80 1"/></material>
  <material name="steel"><color rgba="0.85 0.85 0.88 1"/></material>

  <xacro:macro name="part" params="colour xyz:='0 0 0' rpy:='0 0 0' *shape">
    <visual>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <geometry><xacro:insert_block name="shape"/></geometry>
      <material name="${colour}"/>
    </visual>
  </xacro:macro>

  <xacro:macro name="fixed" params="parent child xyz:='0 0 0' rpy:='0 0 0'">
    <joint name="$(arg prefix)${child}_mount" type="fixed">
      <parent link="$(arg prefix)${parent}"/>
      <child link="$(arg prefix)${child}"/>
      <origin xyz="${xyz}" rpy="${rpy}"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="movable" params="name type parent child axis lower upper speed xyz:='0 0 0'">
    <joint name="$(arg prefix)${name}" type="${type}">
      <parent link="$(arg prefix)${parent}"/>
      <child link="$(arg prefix)${child}"/>
      <origin xyz="${xyz}"/>
      <axis xyz="${axis}"/>
      <limit lower="${lower}" upper="${upper}" velocity="${speed}" effort="0"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="beams" params="first second">
    <xacro:property name="x0" value="${posts[first] * cos(tower_angles[first])}"/>
    <xacro:property name="y0" value="${posts[first] * sin(tower_angles[first])}"/>
    <xacro:property name="dx" value="${posts[second] * cos(tower_angles[second]) - x0}"/>
    <xacro:property name="dy" value="${posts[second] * sin(tower_angles[second]) - y0}"/>
    <xacro:part colour="frame" xyz="${x0 + dx / 2} ${y0 + dy / 2} ${bed - 1.3 * unit}" rpy="0 0 ${atan2(dy, dx)}">
      <box size="${sqrt(dx * dx + dy * dy)} ${unit} ${2 * unit}"/>
    </xacro:part>
    <xacro:part colour="frame" xyz="${x0 + dx / 2} ${y0 + dy / 2} ${top - unit / 2}" rpy="0 0 ${atan2(dy, dx)}">
      <box size="${sqrt(dx * dx + dy * dy)} ${unit} ${unit}"/>
    </xacro:part>
  </xacro:macro>

  <link name="$(arg prefix)base_link">
    <xacro:part colour="bed" xyz="0 0 ${bed - 0.15 * unit}">
      <cylinder radius="${min(radius + unit / 2, min(frame_radii))}" length="${0.3 * unit}"/>
    </xacro:part>
    <xacro:beams first="0" second="1"/>
    <xacro:beams first="1" second="2"/>
    <xacro:beams first="2" second="0"/>
  </link>

  <xacro:macro name="rod" params="index side offset">
    <xacro:property name="rod" value="rod_${index + 1}${side}"/>
    <xacro:property name="length" value="${rod_lengths[index]}"/>
    <xacro:property name="angle" value="${tower_angles[index]}"/>
    <link name="$(arg prefix)${rod}_yoke"/>
    <link name="$(arg prefix)${rod}">
      <xacro:part colour="rod" xyz="0 0 ${-length / 2}">
        <cylinder radius="${0.14 * unit}" length="${length}"/>
      </xacro:part>
      <xacro:part colour="steel"><sphere radius="${0.26 * unit}"/></xacro:part>
      <xacro:part colour="steel" xyz="0 0 ${-length}"><sphere radius="${0.26 * unit}"/></xacro:part>
    </link>
    <link name="$(arg prefix)${rod}_tip"/>
    <link name="$(arg prefix)socket_${index + 1}${side}"/>
    <xacro:movable name="${rod}_pitch" type="revolute" parent="carriage_${index + 1}_link" child="${rod}_yoke"
                   xyz="0 ${offset} 0" axis="0 1 0" lower="${-pi / 2}" upper="${pi / 2}" speed="100"/>
    <xacro:movable name="${rod}_swing" type="revolute" parent="${rod}_yoke" child="${rod}"
                   axis="1 0 0" lower="${-pi / 2}" upper="${pi / 2}" speed="100"/>
    <xacro:fixed parent="${rod}" child="${rod}_tip" xyz="0 0 ${-length}"/>
    <xacro:fixed parent="effector" child="socket_${index + 1}${side}" rpy="0 0 ${angle}"
                 xyz="${effector_radius * cos(angle) - offset * sin(angle)} ${effector_radius * sin(angle) + offset * cos(angle)} 0"/>
  </xacro:macro>

  <!-- A tower's frame lies below its rod joints, with x pointing away from the centre. -->
  <xacro:macro name="tower" params="index">
    <xacro:property name="angle" value="${tower_angles[index]}"/>
    <xacro:property name="foot" value="${bed - 2.3 * unit}"/>
    <link name="$(arg prefix)tower_${index + 1}">
      <xacro:part colour="frame" xyz="${1.2 * unit} 0 ${(top + foot) / 2}">
        <box size="${unit} ${1.4 * unit} ${top - foot}"/>
      </xacro:part>
      <xacro:part colour="steel" xyz="${0.45 * unit} 0 ${switch_heights[index] + 1.2 * unit}">
        <box size="${0.5 * unit} ${0.8 * unit} ${0.4 * unit}"/>
      </xacro:part>
    </link>
    <link name="$(arg prefix)carriage_${index + 1}_link">
      <xacro:part colour="moving" xyz="${0.5 * unit} 0 0">
        <box size="${0.4 * unit} ${max(spacing, 1.6 * unit)} ${2 * unit}"/>
      </xacro:part>
      <xacro:part colour="moving" xyz="${0.1 * unit} 0 0">
        <box size="${0.5 * unit} ${spacing} ${0.35 * unit}"/>
      </xacro:part>
    </link>
    <xacro:fixed parent="base_link" child="tower_${index + 1}" rpy="0 0 ${angle}"
                 xyz="${frame_radii[index] * cos(angle)} ${frame_radii[index] * sin(angle)} 0"/>
    <xacro:movable name="carriage_${index + 1}" type="prismatic" parent="tower_${index + 1}"
                   child="carriage_${index + 1}_link" axis="0 0 1" lower="$(arg carriage_min)"
                   upper="${switch_heights[index]}" speed="$(arg carriage_speed)"/>
    <xacro:rod index="${index}" side="a" offset="${spacing / 2}"/>
    <xacro:rod index="${index}" side="b" offset="${-spacing / 2}"/>
  </xacro:macro>

  <xacro:tower index="0"/>
  <xacro:tower index="1"/>
  <xacro:tower index="2"/>

  <xacro:macro name="effector_arm" params="angle">
    <xacro:part colour="moving" rpy="0 0 ${angle}"
                xyz="${effector_radius / 2 * cos(angle)} ${effector_radius / 2 * sin(angle)} ${0.15 * unit}">
      <box size="${effector_radius + 0.3 * unit} ${spacing} ${0.3 * unit}"/>
    </xacro:part>
  </xacro:macro>

  <link name="$(arg prefix)effector_x_link"/>
  <link name="$(arg prefix)effector_y_link"/>
  <link name="$(arg prefix)effector">
    <xacro:effector_arm angle="${tower_angles[0]}"/>
    <xacro:effector_arm angle="${tower_angles[1]}"/>
    <xacro:effector_arm angle="${tower_angles[2]}"/>
    <xacro:part colour="steel" xyz="0 0 ${0.6 * unit}">
      <cylinder radius="${0.4 * unit}" length="${1.2 * unit}"/>
    </xacro:part>
  </link>
  <link name="$(arg prefix)tool0"/>

  <xacro:property name="tilt" value="${radius * sqrt(bed_tilt[0] ** 2 + bed_tilt[1] ** 2)}"/>
  <xacro:movable name="effector_x" type="prismatic" parent="base_link" child="effector_x_link"
                 axis="1 0 0" lower="${-radius}" upper="${radius}" speed="$(arg tool_speed)"/>
  <xacro:movable name="effector_y" type="prismatic" parent="effector_x_link" child="effector_y_link"
                 axis="0 1 0" lower="${-radius}" upper="${radius}" speed="$(arg tool_speed)"/>
  <xacro:movable name="effector_z" type="prismatic" parent="effector_y_link" child="effector" axis="0 0 1"
                 lower="${floor_height - tilt}" upper="${max(switch_heights)}" speed="$(arg tool_speed)"/>

  <!-- On a tilted bed, z is counted from the bed and the carriages from the frame. -->
  <xacro:if value="${tilt != 0}">
    <xacro:movable name="bed_tilt" type="prismatic" parent="effector" child="tool0" axis="0 0 1"
                   lower="${-tilt}" upper="${tilt}" speed="$(arg tool_speed)"/>
  </xacro:if>
  <xacro:unless value="${tilt != 0}">
    <xacro:fixed parent="effector" child="tool0"/>
  </xacro:unless>
</robot>
