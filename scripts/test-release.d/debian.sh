# The program, the plugins and the C library, from the Debian package.
need desktop-file-utils ladspa-sdk g++ valgrind libatomic1
python_with vst3 crates/plugin/tests/pedalboard/requirements.txt
cd "$work/debian"
package=$dist/tdc-live_${VERSION}_$(dpkg --print-architecture).deb
apt-get install --simulate -qq "$package" >/dev/null
dpkg --extract "$package" .
demo usr/bin/tdc-live
[ "$(usr/bin/tdc-live-window --version)" = "tdc-live-window $VERSION" ]
desktop-file-validate usr/share/applications/tdc-live.desktop
applyplugin take.wav again.wav "$PWD/usr/lib/ladspa/libtdc_plugin.so" tdc2_mono 1 30 0 0 1 46
for file in lib/clap/tdc-live.clap lib/systemd/user/tdc-live.service share/man/man1/tdc-live.1.gz \
  share/icons/hicolor/scalable/apps/tdc-live.svg share/bash-completion/completions/tdc-live share/doc/tdc-live/copyright; do
  [ -s "usr/$file" ]
done
grep -q symphonia usr/share/doc/tdc-live/copyright

references
(
  export PKG_CONFIG_PATH=$PWD/usr/lib/pkgconfig LD_LIBRARY_PATH=$PWD/usr/lib
  strict=(-Wall -Wextra -Wpedantic -Werror)
  example c c >denoise.c
  example c sh | bash -e
  program clean - - --quiet --raw f32le --rate 48000 < <(cat noisy.raw) >plain.raw
  tail -c +$((1 + 4 * 480)) clean.raw | cmp - <(head -c -$((4 * 480)) plain.raw)

  cc -std=c99 "${strict[@]}" -o from-c "$root/crates/c/tests/client.c" $(pkg-config --cflags --libs tdc_live) -lm
  c++ -std=c++11 "${strict[@]}" -o from-cpp "$root/crates/c/tests/threads.cpp" $(pkg-config --cflags tdc_live) \
    usr/lib/libtdc_live.a $(pkg-config --static --libs-only-l tdc_live | sed 's/-ltdc_live//')
  ./from-c noisy.raw stream.raw file.raw
  # valgrind's processor has other vector instructions, so there the samples are not compared.
  for client in from-c from-cpp; do
    valgrind --quiet --error-exitcode=1 --leak-check=full --errors-for-leak-kinds=definite,indirect "./$client"
  done
)

example plugins python >example.py
cp "$TDC_DEMO" noisy.wav
sed -i "s|/usr/lib/vst3|$PWD/usr/lib/vst3|" example.py
"$venv/bin/python" example.py
[ "$(soxi -s clean.wav)" = "$(soxi -s noisy.wav)" ]
TDC_VST3=$PWD/usr/lib/vst3/tdc-live.vst3 "$venv/bin/python" "$root/crates/plugin/tests/pedalboard/test_host.py"
