# The npm package in Node, under TypeScript, under Vite and in Chromium, and the page.
need chromium ffmpeg
cd "$work/web"
tarball=$dist/tdc-live-$VERSION.tgz
[ "$(wc -c <"$tarball")" -lt 3000000 ]
echo '{ "type": "module" }' >package.json
npm install --silent --no-audit --no-fund "$tarball" vite@7.3.8
unzip -q "$dist/tdc-live-$VERSION-page.zip" -d page
references

example browser js 1 >call.js
example browser js 2 >example.js
node example.js
[ "$(wc -c <clean.raw)" = "$(wc -c <noisy.raw)" ]
cp call.js call.ts
"$root/web/node_modules/.bin/tsc" --noEmit --strict --module nodenext --target es2022 call.ts

cp "$root"/web/tests/*.js .
ln -s "$root/web/node_modules/playwright-core" node_modules/
TDC_SCREENSHOTS=$root/target/screenshots node --test --test-concurrency 1 --test-reporter spec ./*.test.js
