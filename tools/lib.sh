# shellcheck shell=bash
# Shared by the scripts, which source it from the project's root.

# The optimised build that the scripts make and use.
# shellcheck disable=SC2034
BUILD=${SIPSIEVE_BUILD:-build}

as_root() {
  if ((EUID == 0)); then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    echo "run this as root, then try again: $*" >&2
    return 1
  fi
}

# has_package ENTRY: whether an entry of tools/packages.txt is met by what is installed.
has_package() {
  local choice name least state version
  for choice in ${1//|/ }; do
    read -r name least <<<"${choice//[(>=)]/ }"
    read -r state version < <(dpkg-query -Wf '${db:Status-Status} ${Version}\n' "$name" 2>/dev/null) ||
      continue
    [[ $state == installed ]] && dpkg --compare-versions "$version" ge "$least" && return 0
  done
  return 1
}

# need PURPOSE...: installs what is missing of those lines of tools/packages.txt.
need() {
  local package missing=() services=()
  if ! command -v apt-get >/dev/null; then
    echo "This system has no apt: install the likes of tools/packages.txt yourself ($*)." >&2
    return 0
  fi
  for package in $(awk -v wanted=" $* " 'index(wanted, " " $1 " ") { $1 = ""; print }' \
    tools/packages.txt | xargs -n 1 | sort -u); do
    has_package "$package" && continue
    missing+=("$package")
    if [[ -d /run/systemd/system && $package =~ ^(fail2ban|kamailio|prometheus|redis-(server|sentinel))$ ]]; then
      services+=("$package")
    fi
  done
  ((${#missing[@]})) || return 0

  echo "Installing ${missing[*]}"
  as_root apt-get update -qq
  # Debian starts a server when it is installed. These are to run only inside the rig.
  ((${#services[@]} == 0)) || as_root systemctl -q mask --runtime "${services[@]}"
  local status=0
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get satisfy -qq --no-install-recommends --no-remove "${missing[@]}" >/dev/null || status=$?
  if ((${#services[@]})); then
    as_root systemctl -q unmask --runtime "${services[@]}"
    as_root systemctl -q disable "${services[@]}"
  fi
  return "$status"
}

# configure DIR [OPTION...]
configure() {
  local dir=$1 log options=(-Dtests=true "${@:2}")
  if [[ -f $dir/build.ninja ]]; then
    # Even the same options would make the next build print the whole configuration again.
    [[ $(cat "$dir/options.txt" 2>/dev/null) == "${options[*]}" ]] && return
    log=$(meson configure "$dir" "${options[@]}" 2>&1)
  else
    log=$(meson setup "$dir" "${options[@]}" 2>&1)
  fi || { echo "$log" >&2 && return 1; }
  echo "${options[*]}" >"$dir/options.txt"
}

# politely COMMAND...: for compilers, which are to leave the processor to any test that runs.
# Huge pages make them up to a third faster in a virtual machine.
politely() {
  GLIBC_TUNABLES=glibc.malloc.hugetlb=1 nice -n "${NICENESS:-5}" "$@"
}

# compile DIR [TARGET...]
compile() {
  NINJA_STATUS='[%f/%t %es] ' politely ninja -j "$(nproc)" -C "$@"
}

# rig_python ARGUMENT...: Debian's Python, with the rig and the benchmarks on its path.
rig_python() {
  PYTHONPATH=tools:tests /usr/bin/python3 -u "$@"
}

# build_for_rig TARGET...: builds these, and the daemon unless $SIPSIEVE names another.
build_for_rig() {
  # Says now, and not after minutes of compiling, if namespaces are not allowed.
  rig_python -c 'import rig; rig.isolate()'
  [[ ${SIPSIEVE:-} ]] || set -- sipsieve "$@"
  configure "$BUILD"
  compile "$BUILD" "$@"
}

wants_help() {
  [[ " $* " == *" -h "* || " $* " == *" --help "* ]]
}

# end_to_end [PYTEST ARGUMENT...]. These tests mostly wait, so two share each core.
end_to_end() {
  rig_python -m pytest -q -n "$((2 * $(nproc)))" "$@"
}

# unit_tests DIR [MESON TEST ARGUMENT...]: ends with the sum of all programs' test cases.
unit_tests() {
  local dir=$1 status=0
  shift
  meson test -C "$dir" --no-rebuild --print-errorlogs "$@" || status=$?
  awk '/^\[doctest\] test cases:/ { passed += $6; failed += $9 }
       END { printf "unit: %d passed, %d failed\n", passed, failed }' "$dir/meson-logs/testlog.txt"
  return "$status"
}
