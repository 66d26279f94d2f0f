# The robot on any 64-bit Linux, a Raspberry Pi's included. docs/raspberry-pi.md has the steps.
FROM ros:jazzy-ros-base

SHELL ["/bin/bash", "-o", "pipefail", "-c"]
WORKDIR /source

# The dependencies come first, so that a change of the code does not install them again.
COPY package.xml ./
COPY triglide_interfaces/package.xml triglide_interfaces/
RUN apt-get update \
    && rosdep update --rosdistro jazzy \
    && DEBIAN_FRONTEND=noninteractive rosdep install --from-paths . triglide_interfaces \
        --ignore-src -y -t buildtool -t build -t exec \
    && rm -rf /var/lib/apt/lists/*

COPY . .
# `docker compose exec` passes the entry point by, so the command itself sources ROS.
# hadolint ignore=SC1091
RUN source /opt/ros/jazzy/setup.bash \
    && colcon build --base-paths . triglide_interfaces --merge-install --install-base /opt/triglide \
        --cmake-args -DBUILD_TESTING=OFF \
    && rm -rf build log \
    && printf '%s\n' '#!/bin/bash' 'source /opt/triglide/setup.bash' \
        'exec /opt/triglide/lib/triglide_ros/triglide "$@"' >/usr/local/bin/triglide \
    && chmod +x /usr/local/bin/triglide

RUN install -d -o 1000 -g 1000 /robot
ENV HOME=/robot
WORKDIR /robot
USER 1000:1000
ENTRYPOINT ["/usr/local/bin/triglide"]
CMD ["--help"]
