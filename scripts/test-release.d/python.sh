# The wheel, and the same package from a git URL on a free-threaded Python, which micromamba installs.
snapshot "$work/python/repository"
cd "$work/python"
python3 -m venv wheel
micromamba create -qy -p "$PWD/git" -c conda-forge python-freethreading=3.14 pip
wheel/bin/pip install -q --no-compile "$dist/tdc_live-$VERSION"-*-abi3-*.whl
[ "$(wheel/bin/pip freeze | sed 's/[ =].*//' | tr _ - | xargs)" = "numpy tdc-live" ]
wheel/bin/python "$root/crates/python/tests/test_package.py"

# Only the files and the threads are in question here, so the library itself is not optimised.
CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target} CARGO_PROFILE_DEV_OPT_LEVEL=0 MATURIN_PEP517_ARGS="--profile dev" \
  git/bin/pip install -q --no-compile "git+file://$PWD/repository"
git/bin/python "$root/crates/python/tests/test_package.py" Threads

wheel/bin/pip install -q --no-compile soundfile -r "$root/scripts/lint-requirements.txt"
cp "$TDC_DEMO" noisy.wav
for number in 1 2 3; do example python python $number; done >example.py
wheel/bin/python example.py
program clean noisy.wav expected.wav --quiet
cmp <(tail -c 900000 clean.wav) <(tail -c 900000 expected.wav)
wheel/bin/mypy --strict --disable-error-code import-untyped example.py
wheel/bin/python -m mypy.stubtest --ignore-missing-stub --ignore-disjoint-bases tdc_live._native
