cmake_minimum_required(VERSION 3.16)
project(triglide_interfaces)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  action/Move.action
  action/Pick.action
  msg/ControllerState.msg
  msg/HardwareStatus.msg
  msg/Heartbeat.msg
  msg/InputWait.msg
  msg/IoStates.msg
  msg/OutputChange.msg
  msg/OutputEvent.msg
  msg/PickCounts.msg
  msg/ProgramPause.msg
  msg/RobotState.msg
  msg/Setpoints.msg
  msg/ShaftCriterion.msg
  msg/ShaftDiagram.msg
  msg/ShaftReport.msg
  msg/Waypoint.msg
  srv/CheckShaft.srv
  srv/ForwardKinematics.srv
  srv/InverseKinematics.srv
  srv/MoveCarriage.srv
  srv/Probe.srv
  srv/SetIo.srv
  DEPENDENCIES geometry_msgs std_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
