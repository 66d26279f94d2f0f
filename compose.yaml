# Runs robot/robot.yaml. docs/raspberry-pi.md has the steps.
services:
  robot:
    build: .
    image: triglide
    command: [up, --config, robot.yaml, --exit-on-failure]
    init: true
    stop_grace_period: 40s # for a move to brake on its path
    user: "${ROBOT_USER:-1000:1000}"
    group_add: [dialout]
    volumes:
      - ./robot:/robot
      # A USB board vanishes and comes back when it restarts, which `devices` would not follow.
      - /dev:/dev
    device_cgroup_rules:
      - c 166:* rw # ttyACM
      - c 188:* rw # ttyUSB
      - c 204:* rw # ttyAMA
      - c 4:64 rw # ttyS0
