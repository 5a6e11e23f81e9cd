# Sourced after packages.sh. It defines `recordings`.

# Unpacks under target/ the real recordings that the tests use. The network was trained on none of them.
recordings() {
  local folder=$PWD/target/recordings packages=(scratch sound-theme-freedesktop asterisk-moh-opsound-wav pocketsphinx-testdata)
  [ "$(cat "$folder/unpacked" 2>/dev/null)" != "${packages[*]}" ] || return 0
  if ! command -v apt-get >/dev/null; then
    echo "Unpack these Debian packages into $folder, or the tests of real recordings fail: ${packages[*]}" >&2
    return
  fi
  update_package_lists
  mkdir -p "$folder"
  (cd "$folder" && apt-get download -qq -o APT::Sandbox::User=root "${packages[@]}")
  find "$folder" -maxdepth 1 -name '*.deb' -exec dpkg --extract {} "$folder" \; -delete
  echo "${packages[*]}" >"$folder/unpacked"
}
