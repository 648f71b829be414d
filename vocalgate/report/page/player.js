// Plays the original and the gated sound side by side, in slices made just in time, so edits are soon heard.

const SLICE_SECONDS = 0.25;
const SLICES_AHEAD = 3;
const FADE_SECONDS = 0.003; // Against a click at a start, a stop or a switch.
const MIXES = { original: [1, 0], gated: [0, 1], removed: [1, -1] };

class Player {
  constructor(data, pieces, editor, onChange, onProblem) {
    Object.assign(this, { layout: data.preview, duration: data.duration, pieces, editor, onChange, onProblem });
    this.mode = "original";
    this.looping = false;
    this.restingAt = 0;
    this.run = null; // While playing: the slices in the queue, and the next sample and its time.
  }

  get time() {
    const now = this.context?.currentTime;
    const slice = this.run?.queue.findLast(({ when }) => when <= now);
    return slice ? Math.min(slice.start + now - slice.when, slice.end) : this.restingAt;
  }

  /** Browsers allow sound only after a click or a key. */
  #open() {
    this.context = new AudioContext({ sampleRate: this.layout.rate });
    this.output = new GainNode(this.context);
    this.output.connect(this.context.destination);
    this.faders = MIXES[this.mode].map((gain) => new GainNode(this.context, { gain }));
    for (const fader of this.faders) fader.connect(this.output);
  }

  setMode(mode) {
    this.mode = mode;
    this.faders?.forEach(({ gain }, i) => gain.setTargetAtTime(MIXES[mode][i], this.context.currentTime, FADE_SECONDS));
    this.onChange();
  }

  play(from, until = Infinity) {
    this.pause(from);
    if (!this.context) this.#open();
    this.context.resume();
    this.run = { queue: [], next: Math.round(this.restingAt * this.layout.rate), when: 0, until };
    this.#fill(this.run);
    this.onChange();
  }

  pause(at = this.time) {
    const queue = this.run?.queue ?? [];
    this.run = null;
    const now = this.context?.currentTime;
    this.output?.gain.cancelScheduledValues(now).setTargetAtTime(0, now, FADE_SECONDS);
    for (const { sources } of queue) sources.forEach((source) => source.stop(now + 8 * FADE_SECONDS));
    this.restingAt = clamp(at, 0, this.duration);
    this.onChange();
  }

  seek(time) {
    if (this.run) this.play(time);
    else this.pause(time);
  }

  /** A phrase with all that the gate lets through around it. */
  surround([start, end]) {
    const { pre_roll_ms, attack_ms, hold_ms, release_ms } = this.editor.data.ramps;
    return [Math.max(0, start - (pre_roll_ms + attack_ms) / 1000), end + (hold_ms + release_ms) / 1000];
  }

  async #fill(run) {
    if (run.filling) return;
    run.filling = true;
    try {
      while (run === this.run && run.queue.length < SLICES_AHEAD && (await this.#enqueue(run)));
      if (run === this.run && !run.queue.length) this.pause(run.next / this.layout.rate);
    } catch (error) {
      this.pause();
      this.onProblem(error);
    }
    run.filling = false;
  }

  /** False at the end. */
  async #enqueue(run) {
    const { rate, length, count } = this.layout;
    const loop = this.looping && this.editor.selected && this.surround(this.editor.selected);
    const stop = Math.floor(Math.min(loop ? loop[1] : run.until, this.duration) * rate);
    if (loop && run.next >= stop) run.next = Math.round(loop[0] * rate);
    const [first, index] = [run.next, Math.floor(run.next / length)];
    const last = Math.min(first + SLICE_SECONDS * rate, stop, (index + 1) * length);
    if (last <= first || index >= count) return false;
    const channels = await this.pieces.sound(index);
    if (run !== this.run) return false;
    if (index + 1 < count) this.pieces.sound(index + 1).catch(() => {}); // A failure is told when it is reached.

    const gains = Float32Array.from({ length: last - first }, (_, i) => this.editor.gain(first + i));
    const original = channels.map((samples) => samples.subarray(first % length, (first % length) + gains.length));
    const gated = original.map((samples) => samples.map((sample, i) => sample * gains[i]));
    const now = this.context.currentTime;
    if (run.when <= now) {
      run.when = Math.ceil((now + 0.04) * rate) / rate;
      this.output.gain.setTargetAtTime(1, run.when, FADE_SECONDS);
    }
    const sources = [original, gated].map((sound, i) => this.#start(sound, this.faders[i], run.when));
    const slice = { sources, when: run.when, start: first / rate, end: last / rate };
    // Unlike a timer, this event is on time in a background tab.
    sources[0].onended = () => {
      if (run !== this.run) return;
      run.queue.shift();
      this.restingAt = slice.end;
      this.#fill(run);
    };
    run.queue.push(slice);
    run.when = Math.round(run.when * rate + gains.length) / rate;
    run.next = last;
    return true;
  }

  #start(channels, fader, when) {
    const buffer = this.context.createBuffer(channels.length, channels[0].length, this.layout.rate);
    channels.forEach((samples, channel) => buffer.copyToChannel(samples, channel));
    const source = new AudioBufferSourceNode(this.context, { buffer });
    source.connect(fader);
    source.start(when);
    return source;
  }
}
