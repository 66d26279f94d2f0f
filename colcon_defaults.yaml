# colcon does not look for a package inside another, so both are named.
build:
  base-paths: [., triglide_interfaces]
test:
  base-paths: [., triglide_interfaces]
list:
  base-paths: [., triglide_interfaces]
