name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  colcon:
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy]
    runs-on: ubuntu-latest
    container: ros:${{ matrix.distro }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    env:
      DEBIAN_FRONTEND: noninteractive
    steps:
      - uses: actions/checkout@v4
      - name: Install the dependencies
        run: |
          apt-get update
          apt-get install --yes gcc-avr avr-libc avrdude simavr libsimavr-dev libelf-dev pkg-config systemd
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths . triglide_interfaces --ignore-src -y
      - name: Build
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build
      - name: Test
        run: |
          source install/setup.bash
          colcon test --event-handlers console_direct+ --return-code-on-test-failure
          colcon test-result --verbose

  wheels:
    runs-on: ubuntu-latest
    container: debian:13
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - name: Linters and every kind of behaviour
        run: bash scripts/test
      - name: The slow remainder
        run: bash scripts/test --slow

  image:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - name: Build
        run: docker compose build
      - name: Run the demo in it
        run: |
          mkdir robot
          ROBOT_USER="$(id -u):$(id -g)" docker compose run --rm -T robot demo
