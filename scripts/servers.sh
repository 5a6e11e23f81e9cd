# Sourced after packages.sh. It defines `sound_servers`.
#
# Installing a sound server can change which one a desktop starts. So a missing one is only unpacked
# under target/, with whatever libraries it lacks.

SERVERS=$PWD/target/servers

# Puts PulseAudio, PipeWire and their tools on the PATH. The tests read the same file.
sound_servers() {
  need gcc dbus libasound2-plugins
  if type pulseaudio pactl pipewire pipewire-pulse wireplumber &>/dev/null || ! command -v apt-get >/dev/null; then
    rm -rf "$SERVERS"
  else
    grep -qsF "$SERVERS" "$SERVERS/environment" || unpack_servers
    source "$SERVERS/environment"
  fi
}

unpack_servers() {
  local root=$SERVERS/root libraries=$SERVERS/root/usr/lib/$(gcc -print-multiarch)
  local wanted=(--no-install-recommends pulseaudio pulseaudio-utils pipewire pipewire-pulse wireplumber)
  would_install() { apt-get install --simulate "$@" "${wanted[@]}" | awk '$1 == "Inst" { print $2 }'; }
  echo "Unpacking PulseAudio and PipeWire into $SERVERS; they are not installed." >&2
  update_package_lists
  rm -rf "$SERVERS" && mkdir -p "$SERVERS"/{packages,root}
  # The servers' own parts are taken even where they are installed, so that all are in one place.
  { would_install && would_install -o Dir::State::status=/dev/null | grep -E 'pulse|pipewire|wireplumber|libspa'; } |
    sort -u | (cd "$SERVERS/packages" && xargs apt-get download -qq -o APT::Sandbox::User=root)
  find "$SERVERS/packages" -name '*.deb' -exec dpkg --extract {} "$root" \; -delete

  local modules=$(dirname "$(find "$root" -name module-null-sink.so)")
  cat >"$SERVERS/environment" <<ENVIRONMENT
export PATH="$root/usr/bin:\$PATH" XDG_DATA_DIRS="$root/usr/share:/usr/share" PULSE_DLPATH="$modules"
export LD_LIBRARY_PATH="$libraries:$libraries/pulseaudio:$modules:$root/lib/${libraries##*/}"
export SPA_PLUGIN_DIR="$libraries/spa-0.2" PIPEWIRE_MODULE_DIR="$libraries/pipewire-0.3" PIPEWIRE_CONFIG_DIR="$root/usr/share/pipewire"
export WIREPLUMBER_MODULE_DIR="$(echo "$libraries"/wireplumber-*)" TDC_WIREPLUMBER_FILES="$root/usr/share/wireplumber"
ENVIRONMENT
}
