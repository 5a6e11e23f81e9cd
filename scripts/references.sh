# Sourced after packages.sh. It defines `program` and `references`, which need $TDC_PROGRAM and $work.

export TDC_DEMO=$PWD/assets/demo.wav
program() { XDG_CONFIG_HOME=$work "$TDC_PROGRAM" "$@"; }

# Writes the demo clip as noisy.raw, and what the program makes of it as a stream and as a file.
references() {
  need sox
  sox "$TDC_DEMO" -t f32 noisy.raw
  local raw=(--quiet --raw f32le --rate 48000 --mu 1.5 --floor -25 --gate -50)
  cat noisy.raw | program clean - - "${raw[@]}" --quality high >stream.raw
  program clean noisy.raw file.raw "${raw[@]}" --quality high
}
