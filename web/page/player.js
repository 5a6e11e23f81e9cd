// Plays a recording before and after in step, with only one of them heard.

const FADE_SECONDS = 0.01;

export class Player {
  #context;
  #gains;
  #sounds = [];
  #sources = [];
  /** The position while paused, and else the context's time at position zero. */
  #mark = 0;

  constructor(context) {
    this.#context = context;
    this.#gains = [0, 1].map((gain) => new GainNode(context, { gain }));
    this.#gains.forEach((gain) => gain.connect(context.destination));
  }

  get isPlaying() {
    return this.#sources.length > 0;
  }

  get position() {
    const seconds = this.isPlaying ? this.#context.currentTime - this.#mark : this.#mark;
    return Math.min(seconds, this.#sounds[0]?.duration ?? 0);
  }

  /** Goes on from the same position. */
  load(before, after) {
    this.#sounds = [before, after];
    this.seek(this.position);
  }

  choose(isAfter) {
    this.#gains.forEach(({ gain }, at) =>
      gain.setTargetAtTime(Number(at === Number(isAfter)), this.#context.currentTime, FADE_SECONDS),
    );
  }

  play() {
    const [start, now] = [this.position, this.#context.currentTime];
    this.pause();
    this.#sources = this.#sounds.map((buffer, at) => {
      const source = new AudioBufferSourceNode(this.#context, { buffer });
      source.connect(this.#gains[at]);
      source.start(now, start);
      return source;
    });
    this.#mark = now - start;
    this.#sources[0].onended = () => {
      this.pause();
      this.#mark = 0;
    };
  }

  pause() {
    this.#mark = this.position;
    for (const source of this.#sources.splice(0)) {
      source.onended = null;
      source.stop();
    }
  }

  seek(seconds) {
    const wasPlaying = this.isPlaying;
    this.pause();
    this.#mark = seconds;
    if (wasPlaying) this.play();
  }
}
