// A track's figures, as vocalgate/base/summary.py gives them. The tests hold the two equal.

const STRAY_SECONDS = 0.5;
const APART_SECONDS = 4;

/** Like labels, the spans that the user has `marked` as vocal are never strays. */
function summarise(segments, { duration, model, verdict }, marked) {
  const sung = (spans) => spans.reduce((sum, [start, end]) => sum + (end - start), 0);
  const within = (spans, [from, to]) => spans.filter(([start, end]) => start < to && end > from);
  const isMeant = (passage) =>
    model === null || within(marked, passage).length > 0 || sung(within(segments, passage)) >= STRAY_SECONDS;
  let counted = join(segments, APART_SECONDS).filter(isMeant).flatMap((passage) => within(segments, passage));
  if (verdict === "vocal" && !counted.length) counted = segments;
  const gaps = [...counted, [duration]].map(([start], i) => start - (i ? counted[i - 1][1] : 0));
  return { share: sung(segments) / (duration || 1), first: counted[0]?.[0] ?? null, gap: Math.max(...gaps) };
}
