# Sourced after cross.sh. It defines `web_tools`, and `web`, which builds the npm package and the page.

WEB=$PWD/target/web

web_tools() {
  command -v npm >/dev/null || need nodejs npm
  cmp -s web/package-lock.json web/node_modules/.installed && return
  npm ci --prefix web --silent --no-audit --no-fund >&2
  cp web/package-lock.json web/node_modules/.installed
}

# Writes the page to $WEB, with the package in its folder tdc-live.
web() {
  need gcc libc6-dev python3
  web_tools
  local package=$WEB/tdc-live target=wasm32-unknown-unknown
  # Always a release build: the package's size and speed are part of what is tested.
  # Loop strength reduction keeps offsets out of WebAssembly's loads, and so slows the kernels.
  (
    export RUSTFLAGS="-D warnings -C target-feature=+simd128 -C llvm-args=--disable-lsr"
    CARGO_PROFILE_RELEASE_LTO=true cross $target build --release -p tdc-c
  )
  rm -rf "$WEB"
  mkdir -p "$package" "$WEB/fourier-transform"
  cp web/page/* assets/demo.wav "$WEB"
  cp web/node_modules/fourier-transform/{index.js,LICENSE} "$WEB/fourier-transform"
  cp web/package/{package.json,index.js,index.d.ts,core.js,development.jsx} "$package"
  install -m644 "target/ports/$target/release/tdc_live.wasm" "$package"
  { cat web/package/core.js && grep -v '^import ' web/package/processor.js; } >"$package/worklet.js"
  cp docs/browser.md "$package/README.md"
  python3 scripts/licences.py $target tdc-c >"$package/LICENSES.txt"
  (cd "$package" && npm pkg set "version=$VERSION")
}
