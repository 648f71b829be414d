"use strict";
// From logits to segments, as vocalgate/stages/smoothing.py and csrc/grow.h do it. The tests hold them equal.

const MAX_LAG_MS = 10000;
const EVIDENCE_SECONDS = 0.1;

/** The vocal segments, as [start, end] in seconds; with a `growth`, those that a render keeps. */
function smooth({ logits, onsets, rulings, probability }, settings, period, duration, growth) {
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
  const mask = decide[settings.method]().map((vocal, i) => (rulings?.[i] ? rulings[i] > 0 : vocal));
  const runs = join(runsOf(mask), frames(settings.min_gap_ms))
    .filter(([first, last]) => last - first >= frames(settings.min_segment_ms))
    .map(([first, last]) => [first - before, last + after]);
  const edge = (frame) => (frame < logits.length ? Math.max(0, +((frame - 0.5) * period).toFixed(6)) : duration);
  const vocal = join(runs, 1);
  return (growth ? runsOf(grow(probability, vocal, growth, frames)) : vocal).map((run) => run.map(edge));
}

function grow(probability, runs, { sure, near, far, before_ms, after_ms, bridge_ms }, frames) {
  const vocal = new Uint8Array(probability.length);
  for (const [first, last] of runs) vocal.fill(1, Math.max(0, first), last);
  const kept = vocal.slice();
  for (const [step, reach] of [[1, frames(after_ms)], [-1, frames(before_ms)]]) {
    for (let i = step > 0 ? 0 : kept.length - 1, distance = Infinity; i in kept; i += step) {
      distance = vocal[i] && probability[i] > sure ? 0 : distance + 1;
      if (distance && distance <= reach && probability[i] > near * (far / near) ** (distance / reach)) kept[i] = 1;
    }
  }
  runsOf(kept).forEach(([first], i, all) => {
    const gap = i ? probability.subarray(all[i - 1][1], first) : [];
    if (gap.length <= frames(bridge_ms) && gap.every((value) => value > near)) kept.fill(1, first - gap.length, first);
  });
  return kept;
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
