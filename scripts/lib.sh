# Shared by the scripts beside it, which source it from the repository's root.

ros=wheels venv=.venv
if [[ ${TRIGLIDE_WHEELS:-} =~ ^(jazzy|kilted)$ ]]; then
  venv=.venv-$TRIGLIDE_WHEELS
  unset ROS_DISTRO AMENT_PREFIX_PATH CMAKE_PREFIX_PATH PYTHONPATH # of a sourced ROS
  unset LD_LIBRARY_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE            # of that, or of other wheels
elif [[ -n ${ROS_DISTRO:-} && -n ${AMENT_PREFIX_PATH:-} ]]; then
  ros=$ROS_DISTRO
fi

say() { echo "triglide: $*" >&2; }
fail() { say "$*"; exit 2; }

# Installs Debian packages where that needs no password, and fails elsewhere.
install_packages() {
  local run=()
  command -v apt-get >/dev/null || return 1
  if ((EUID != 0)); then
    [[ ${CI:-} == true ]] && sudo -n true 2>/dev/null || return 1
    run=(sudo -n)
  fi
  say "installing $*"
  "${run[@]}" apt-get update -qq &&
    "${run[@]}" env DEBIAN_FRONTEND=noninteractive \
      apt-get install -qq --yes --no-install-recommends "$@" >/dev/null
}

need_packages() { install_packages "$@" || fail "first run: sudo apt-get install $*"; }

# Puts the virtual environment, and the interfaces built in it, in this shell's environment.
activate() {
  if [[ $ros != wheels ]]; then
    set +u
    source "$venv/colcon/install/local_setup.bash"
    set -u
  fi
  PATH=$PWD/$venv/bin:$PATH
}
