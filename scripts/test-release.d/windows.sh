# The program, the plugins and the C library from the zip, under Wine.
prepare_wine
cd "$work/windows"
unzip -q "$dist/tdc-live-$VERSION-windows-x86_64.zip"
cd "tdc-live-$VERSION-windows-x86_64"
demo wine tdc-live.exe
wine tdc-live-window.exe --version | grep -q "$VERSION"
[ -s README.txt ]
grep -q "Mozilla Public License" LICENSES.txt
x86_64-w64-mingw32-gcc -o load-plugin.exe "$root/tests/wine/load_plugin.c"
[ "$(wine load-plugin.exe clap tdc-live.clap | tr -d '\r')" = "2 plugins" ]
[ "$(wine load-plugin.exe ladspa tdc-live-ladspa.dll | tr -d '\r')" = "6 plugins" ]
[ "$(wine load-plugin.exe vst3 tdc-live.vst3/Contents/x86_64-win/tdc-live.vst3 | tr -d '\r')" = "1 plugins" ]
x86_64-w64-mingw32-gcc -Ic -o c/client.exe "$root/crates/c/tests/client.c" c/tdc_live.lib
wine c/client.exe
wineserver --wait
