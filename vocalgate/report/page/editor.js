// The phrases: what a render keeps at the threshold, with the user's edits painted over it, and their history.

const SHORTEST = 0.02;
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

function fromBase64(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes.buffer;
}

class Editor {
  constructor(data, onChange) {
    this.data = data;
    this.logits = data.frames && new Float32Array(fromBase64(data.frames.logits));
    this.onsets = data.frames?.onsets && new Float32Array(fromBase64(data.frames.onsets));
    this.rulings = data.frames?.rulings && new Int8Array(fromBase64(data.frames.rulings));
    this.probability = this.logits?.map((logit) => 1 / (1 + Math.exp(-logit)));
    this.original = { threshold: data.frames?.smoothing.threshold, grow: data.grow, edits: [] };
    this.history = [this.original];
    this.place = 0;
    this.selectedAt = null; // A time, since a phrase's number and edges change under it.
    this.#show(this.original);
    this.saved = this.labels();
    this.onChange = onChange;
  }

  #show(state) {
    if (!this.state || state.threshold !== this.state.threshold) this.found = this.#find(state.threshold);
    this.state = state;
    this.sung = state.edits.reduce(paint, this.found.sung); // As `detect` has them, before they grow.
    this.segments = state.grow ? state.edits.reduce(paint, this.found.grown) : this.sung;
    this.gain = gateCurve(this.segments, this.data.ramps, this.data.preview.rate);
    this.onChange?.();
  }

  #find(threshold) {
    const { frames, segments, duration } = this.data;
    if (!frames) return { sung: segments, grown: segments };
    const find = (growth) => smooth(this, { ...frames.smoothing, threshold }, frames.period, duration, growth);
    return { sung: find(null), grown: find(frames.growth) };
  }

  // A change is shown as often as a drag moves, always from the last committed state, and then committed.

  tryThreshold(threshold) {
    this.#show({ ...this.history[this.place], threshold: clamp(+threshold.toFixed(2), 0.01, 0.99) });
  }

  /** Put the span `fresh` in the place of the phrase `old`. Either may be null. */
  tryReplace(old, fresh) {
    const edits = [];
    if (old) edits.push([...old, false]);
    if (fresh) {
      const [start, end] = fresh.map((time, side) =>
        time === old?.[side] ? time : clamp(+time.toFixed(3), 0, this.data.duration),
      );
      if (end > start) edits.push([start, end, true]);
      this.selectedAt = (start + end) / 2;
    }
    const state = this.history[this.place];
    this.#show({ ...state, edits: [...state.edits, ...edits] });
  }

  tryEdge(old, side, time) {
    const fresh = side ? [old[0], Math.max(time, old[0] + SHORTEST)] : [Math.min(time, old[1] - SHORTEST), old[1]];
    this.tryReplace(old, fresh);
  }

  commit() {
    if (this.state !== this.history[this.place]) this.history.splice(++this.place, Infinity, this.state);
    this.onChange();
  }

  replace(old, fresh) {
    this.tryReplace(old, fresh);
    this.commit();
  }

  toggleGrowth() {
    this.#show({ ...this.state, grow: !this.state.grow });
    this.commit();
  }

  reset() {
    this.#show(this.original);
    this.commit();
  }

  /** Undo with -1, redo with 1, and drop what is not committed with 0. */
  travel(steps) {
    this.place = clamp(this.place + steps, 0, this.history.length - 1);
    this.#show(this.history[this.place]);
  }

  select(segment) {
    this.selectedAt = segment && (segment[0] + segment[1]) / 2;
    this.onChange();
  }

  get selected() {
    return this.selectedAt === null ? null : this.at(this.selectedAt);
  }

  at(time) {
    const segment = this.segments[firstEndingAfter(this.segments, time)];
    return segment && segment[0] <= time ? segment : null;
  }

  /** The frames whose centres lie from `start` to `end`; at least one. */
  probabilities(start, end) {
    const first = Math.min(Math.ceil(start / this.data.frames.period), this.probability.length - 1);
    return this.probability.subarray(first, Math.max(first + 1, Math.ceil(end / this.data.frames.period)));
  }

  /** The text of a .lab file. */
  labels() {
    const edges = [0, ...this.segments.flat(), this.data.duration].map((time) => time.toFixed(6));
    const row = (end, i) => (edges[i] === end ? "" : `${edges[i]} ${end} ${i % 2 ? "sing" : "nosing"}\n`);
    return edges.slice(1).map(row).join("");
  }
}

function paint(segments, [start, end, vocal]) {
  const before = segments.filter(([a]) => a < start).map(([a, b]) => [a, Math.min(b, start)]);
  const after = segments.filter(([, b]) => b > end).map(([a, b]) => [Math.max(a, end), b]);
  return join([...before, ...(vocal ? [[start, end]] : []), ...after], 1e-6);
}
