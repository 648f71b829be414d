"use strict";
// From logits to segments, as vocalgate/stages/smoothing.py does it. The tests hold the two equal.

const MAX_LAG_MS = 10000;
const EVIDENCE_SECONDS = 0.1;

/** The vocal segments, as [start, end] in seconds. */
function smooth({ logits, onsets }, settings, period, duration) {
  const frames = (ms) => Math.ceil(ms / 1000 / period - 1e-6);
  const offset = Math.fround(Math.log(settings.threshold / (1 - settings.threshold)));
  const centred = logits.map((logit) => logit - offset);
  const decide = {
    median: () => majority(centred, frames(settings.median_ms) >> 1),
    viterbi: () => viterbi(centred, (settings.switch_cost * EVIDENCE_SECONDS) / period, frames(MAX_LAG_MS)),
    onsets: () => pool(logits, offset, (i) => onsets[i] > settings.onset_threshold, frames(MAX_LAG_MS)),
    hysteresis: () => hysteresis(centred, Math.fround(settings.hysteresis)),
  };
  const before = frames(settings.pad_ms);
  const after = frames(settings.pad_ms + settings.hangover_ms);
  const runs = join(runsOf(decide[settings.method]()), frames(settings.min_gap_ms))
    .filter(([first, last]) => last - first >= frames(settings.min_segment_ms))
    .map(([first, last]) => [first - before, last + after]);
  const edge = (frame) => (frame < logits.length ? Math.max(0, +((frame - 0.5) * period).toFixed(6)) : duration);
  return join(runs, 1).map((run) => run.map(edge));
}

/** A median is above zero where most of its window is. The first and last values repeat beyond the ends. */
function majority(values, reach) {
  const above = (i) => values[Math.max(0, Math.min(values.length - 1, i))] > 0;
  const mask = new Uint8Array(values.length);
  let count = 0;
  for (let i = -reach; i < reach; i++) count += above(i);
  for (let i = 0; i < values.length; i++) {
    count += above(i + reach);
    mask[i] = count > reach;
    count -= above(i - reach);
  }
  return mask;
}

function viterbi(values, cost, maxLag) {
  const mask = new Uint8Array(values.length);
  let lead = 0;
  let decided = 0;
  for (let i = 0; i < values.length; i++) {
    lead = Math.max(-cost, Math.min(cost, lead)) + values[i];
    if (Math.abs(lead) > cost) while (decided <= i) mask[decided++] = lead > 0;
    else if (i - decided >= maxLag) mask[decided++] = lead > 0;
  }
  return mask.fill(lead > 0, decided);
}

function hysteresis(values, margin) {
  let on = false;
  return Uint8Array.from(values, (value) => (on = value > (on ? -margin : margin)));
}

/** One decision for all the frames between two onsets. */
function pool(logits, offset, isOnset, longest) {
  const mask = new Uint8Array(logits.length);
  for (let first = 0, sum = 0, next = 1; next <= logits.length; next++) {
    sum += logits[next - 1];
    if (next < logits.length && next - first < longest && !isOnset(next)) continue;
    mask.fill(sum > offset * (next - first), first, next);
    [first, sum] = [next, 0];
  }
  return mask;
}

function runsOf(mask) {
  const runs = [];
  for (let first = mask.indexOf(1); first >= 0; ) {
    const last = mask.indexOf(0, first);
    runs.push([first, last < 0 ? mask.length : last]);
    first = last < 0 ? -1 : mask.indexOf(1, last);
  }
  return runs;
}

/** Sorted spans, with those that are less than `gap` apart made one. */
function join(spans, gap) {
  const joined = [];
  for (const [start, end] of spans) {
    const last = joined.at(-1);
    if (last && start - last[1] < gap) last[1] = Math.max(last[1], end);
    else joined.push([start, end]);
  }
  return joined;
}
