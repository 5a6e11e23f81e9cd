// The two spectrograms and the voice probability, drawn a column at a time.

import magnitudes from "./fourier-transform/index.js";

export const RATE = 48000;
export const FRAME = 1024;
export const COLUMNS = 900;
const ROWS = 160;
const LOWEST_DB = -100;
const RANGE_DB = 70;
const TOP_HZ = 16000;
const COLOURS = [
  [0, 0, 4],
  [70, 16, 108],
  [178, 54, 95],
  [246, 134, 40],
  [252, 250, 180],
];

const WINDOW = Float32Array.from(
  { length: FRAME },
  (_, at) => Math.sin((Math.PI * at) / FRAME) ** 2,
);
// Low frequencies get more of the height, as they do of the ear.
const BINS = Array.from({ length: ROWS }, (_, row) =>
  Math.round((((1 - row / ROWS) ** 2 * TOP_HZ) / RATE) * FRAME),
);

function colour(magnitude) {
  const level = (20 * Math.log10(magnitude + 1e-9) - LOWEST_DB) / RANGE_DB;
  const place = Math.max(0, Math.min(0.999, level || 0)) * (COLOURS.length - 1);
  const [from, to] = COLOURS.slice(Math.floor(place));
  return [...from.map((value, at) => value + (to[at] - value) * (place % 1)), 255];
}

class Plot {
  constructor(canvas) {
    [canvas.width, canvas.height] = [COLUMNS, ROWS];
    this.pen = canvas.getContext("2d");
  }

  clear() {
    this.pen.clearRect(0, 0, COLUMNS, ROWS);
  }

  /** Moves the picture to the left, and leaves so many columns empty. */
  scroll(columns) {
    this.pen.globalCompositeOperation = "copy";
    this.pen.drawImage(this.pen.canvas, -columns, 0);
    this.pen.globalCompositeOperation = "source-over";
  }
}

export class Spectrogram extends Plot {
  #column = new ImageData(1, ROWS);

  /** The frame around `centre`, with the loudest of the channels at each frequency. */
  draw(column, channels, centre = FRAME / 2) {
    const loudest = new Float32Array(ROWS);
    for (const samples of channels) {
      const bins = magnitudes(
        WINDOW.map((weight, at) => weight * (samples[centre - FRAME / 2 + at] ?? 0)),
      );
      BINS.forEach((bin, row) => (loudest[row] = Math.max(loudest[row], bins[bin])));
    }
    loudest.forEach((magnitude, row) => this.#column.data.set(colour(magnitude), 4 * row));
    this.pen.putImageData(this.#column, column, 0);
  }

  show(channels) {
    for (let column = 0; column < COLUMNS; column++) {
      this.draw(column, channels, Math.floor(((column + 0.5) / COLUMNS) * channels[0].length));
    }
  }
}

export class VoicePlot extends Plot {
  draw(column, probability) {
    this.pen.fillStyle = "#5fd6a4";
    this.pen.fillRect(column, ROWS, 1, -ROWS * probability);
  }

  show(probabilities) {
    this.clear();
    for (let column = 0; column < COLUMNS; column++) {
      this.draw(
        column,
        probabilities[Math.floor(((column + 0.5) / COLUMNS) * probabilities.length)],
      );
    }
  }
}
