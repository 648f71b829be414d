// Puts the parts together, and gives each button and key its action.

const data = JSON.parse(element("data").textContent);
const editor = new Editor(data, refresh);
const view = new View(data, refresh);
const pieces = new Pieces(data, refresh, showProblem);
const player = new Player(data, pieces, editor, refresh, showProblem);
let frame = null;
let stale = false;
let lastTime = 0;

function refresh() {
  stale = true;
  frame ??= requestAnimationFrame(update);
}

/** While the track plays, only the playhead moves, until it turns the page. */
function update() {
  const time = player.time;
  if (time !== lastTime && view.contains(lastTime)) view.reveal(time);
  lastTime = time;
  if (stale) {
    drawStage(element("stage"), view, editor, pieces);
    drawMap(element("map"), view, editor);
    showFacts(editor);
    showControls(editor, player);
    showPhrases(editor, view);
  }
  stale = false;
  element("clock").textContent = clock(time, 1);
  element("playhead").style.translate = `${view.x(time)}px`;
  element("map-playhead").style.translate = `${(time / view.whole) * view.width}px`;
  frame = player.run ? requestAnimationFrame(update) : null;
}

function audition(phrase) {
  if (!phrase) return;
  editor.select(phrase);
  view.reveal(...phrase);
  player.play(...player.surround(phrase));
}

function step(direction) {
  const { segments, selected } = editor;
  const next = firstEndingAfter(segments, player.time);
  audition(segments[selected ? segments.indexOf(selected) + direction : next - (direction < 0)]);
}

function setEdge(side) {
  const phrase = editor.selected ?? editor.at(player.time);
  if (phrase) editor.tryEdge(phrase, side, player.time);
  editor.commit();
}

function nudgeThreshold(change) {
  if (data.frames) editor.tryThreshold(editor.state.threshold + change);
  editor.commit();
}

const zoom = (factor) => view.zoom(factor, view.contains(player.time) ? player.time : view.start + view.span / 2);

const BUTTONS = {
  play: () => (player.run ? player.pause() : player.play(player.time < data.duration - 0.01 ? player.time : 0)),
  original: () => player.setMode("original"),
  gated: () => player.setMode("gated"),
  removed: () => player.setMode("removed"),
  loop() {
    player.looping = !player.looping;
    if (player.looping && !editor.selected) step(1);
    refresh();
  },
  add: () => editor.replace(null, [player.time, player.time + 1]),
  split: () => editor.at(player.time) && editor.replace([player.time - SHORTEST, player.time + SHORTEST], null),
  remove: () => editor.selected && editor.replace(editor.selected, null),
  undo: () => editor.travel(-1),
  redo: () => editor.travel(1),
  grow: () => editor.toggleGrowth(),
  reset: () => editor.reset(),
  zoomIn: () => zoom(2),
  zoomOut: () => zoom(0.5),
  fit: () => view.show(0, view.whole),
  save() {
    editor.saved = editor.labels();
    // Under a text type, browsers add .txt to the name.
    const href = URL.createObjectURL(new Blob([editor.saved], { type: "application/octet-stream" }));
    Object.assign(document.createElement("a"), { href, download: data.labels }).click();
    refresh();
  },
};

const KEYS = {
  " ": BUTTONS.play,
  1: BUTTONS.original,
  2: BUTTONS.gated,
  3: BUTTONS.removed,
  g: () => player.setMode(player.mode === "gated" ? "original" : "gated"),
  l: BUTTONS.loop,
  arrowleft: () => player.seek(player.time - 2),
  arrowright: () => player.seek(player.time + 2),
  j: () => step(-1),
  k: () => step(1),
  i: () => setEdge(0),
  o: () => setEdge(1),
  n: BUTTONS.add,
  s: BUTTONS.split,
  delete: BUTTONS.remove,
  backspace: BUTTONS.remove,
  escape: () => editor.select(null),
  ",": () => nudgeThreshold(-0.05),
  ".": () => nudgeThreshold(0.05),
  "+": BUTTONS.zoomIn,
  "=": BUTTONS.zoomIn,
  "-": BUTTONS.zoomOut,
  0: BUTTONS.fit,
  "ctrl z": (event) => editor.travel(event.shiftKey ? 1 : -1),
  "ctrl y": BUTTONS.redo,
  "ctrl s": BUTTONS.save,
};

for (const [id, action] of Object.entries(BUTTONS)) element(id).onclick = action;
element("threshold").oninput = (event) => editor.tryThreshold(event.target.valueAsNumber);
element("threshold").onchange = () => editor.commit();
document.onkeydown = (event) => {
  const key = (event.ctrlKey || event.metaKey ? "ctrl " : "") + event.key.toLowerCase();
  if (event.target.type === "text" && ["enter", "ctrl s"].includes(key)) event.target.blur();
  else if (event.target.type === "text" || (event.target.type === "range" && key.startsWith("arrow"))) return;
  if (event.altKey || !Object.hasOwn(KEYS, key)) return;
  event.preventDefault();
  KEYS[key](event);
};
// Space plays, whichever button was clicked last. Enter still presses that button.
document.onkeyup = (event) => void (event.key === " " && event.preventDefault());
window.onbeforeunload = (event) => void (editor.labels() !== editor.saved && event.preventDefault());
window.onresize = refresh;
listenToPointer(element("stage"), element("map"), view, editor, player);
showTrack(data);
stale = true;
update();
