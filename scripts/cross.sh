# Sourced after packages.sh. It defines `cross`, and `windows`, which builds what is shipped.

# TDC_PROFILE=dev puts the quicker build of the tests in the release build's place.
PROFILE=${TDC_PROFILE:-release}
PROFILE_FOLDER=${PROFILE/#dev/debug}
VERSION=$(cargo pkgid | sed 's/.*[@#]//')

# cross TARGET COMMAND ARGUMENTS...   runs cargo for another system, into target/ports.
cross() {
  local target=$1 command=$2
  shift 2
  export CARGO_TARGET_DIR=$PWD/target/ports
  if rustup target list --installed 2>/dev/null | grep -qx "$target" || timeout 120 rustup target add "$target" >/dev/null 2>&1; then
    cargo "$command" --locked --target "$target" "$@"
  else
    # Debian's Rust comes with the standard library's source, and can build that for any target.
    need rustc-web cargo-web rust-web-src
    RUSTC=/usr/bin/rustc RUSTDOC=/usr/bin/rustdoc RUSTC_BOOTSTRAP=1 \
      /usr/bin/cargo "$command" -Zbuild-std --locked --target "$target" "$@"
  fi
}

WINDOWS=$PWD/target/ports/x86_64-pc-windows-gnu/$PROFILE_FOLDER

windows() {
  need gcc libc6-dev gcc-mingw-w64-x86-64-win32
  (RUSTFLAGS="-D warnings" cross x86_64-pc-windows-gnu build --profile "$PROFILE" --workspace)
}

# Sets the environment in which the tests run Windows programs.
prepare_wine() {
  need wine wine64
  export WINEPREFIX=$PWD/target/ports/wine WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml,winemenubuilder.exe="
  [ -e "$WINEPREFIX/drive_c/windows/system32/kernel32.dll" ] || { wine wineboot --init && wineserver --wait; }
  local system=$WINEPREFIX/drive_c/windows/system32
  [ -e "$system/bcryptprimitives.dll" ] || x86_64-w64-mingw32-gcc -shared -o "$system/bcryptprimitives.dll" tests/wine/random.c
  x86_64-w64-mingw32-gcc -o "$system/close-console.exe" tests/wine/close_console.c
}
