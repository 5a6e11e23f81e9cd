// The entry for development servers. Vite's would move a `.js` entry into its cache, away from
// tdc_live.wasm and worklet.js, but serves a `.jsx` entry where it is.

export * from "./index.js";
