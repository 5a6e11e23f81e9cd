// What a visitor does on the page, and sees there. Screenshots go to TDC_SCREENSHOTS.

import { readFileSync } from "node:fs";

export const PAGE = "/page/index.html";
export const button = (page, name) => page.getByRole("button", { name, exact: true });
export const says = (page, role, hasText) => page.getByRole(role).filter({ hasText }).waitFor();
export const shoot = (page, name) =>
  page.screenshot({ path: `${process.env.TDC_SCREENSHOTS}/${name}.png`, fullPage: true });
export const samplesOf = (wav) => new Int16Array(Uint8Array.from(wav.subarray(44)).buffer);

export async function download(page, press = () => button(page, "Download the result").click()) {
  const [file] = await Promise.all([page.waitForEvent("download"), press()]);
  return [file.suggestedFilename(), samplesOf(readFileSync(await file.path()))];
}

/** The mean red of a plot, which rises with the level. */
export function brightness(page, plot) {
  return page.locator(`#${plot} canvas`).evaluate((canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.reduce((sum, value, at) => sum + (at % 4 ? 0 : value), 0) / (data.length / 4);
  });
}
