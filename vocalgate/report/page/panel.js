// The figures, buttons and list around the stage.

const MOST_ROWS = 100;
const UNSURE_BELOW = 0.7;
const element = (id) => document.getElementById(id);

function showTrack(data) {
  element("verdict").textContent = data.verdict;
  element("verdict").classList.add(data.verdict);
  element("about").textContent = `${clock(data.duration)} · ${data.model ? `model ${data.model}` : "from labels"}`;
  element("command").textContent = data.command;
  element("tuning").style.visibility = data.frames ? "" : "hidden";
  element("grow").style.visibility = data.frames?.growth ? "" : "hidden";
}

function showProblem(error) {
  Object.assign(element("problem"), { hidden: false, textContent: error.message });
}

function showFacts({ segments, sung, data, state }) {
  const { share, first, gap } = summarise(sung, data, state.edits.filter(([, , vocal]) => vocal));
  element("share").textContent = `${Math.round(100 * share)}%`;
  element("count").textContent = segments.length;
  element("first").textContent = first === null ? "none" : clock(first, 1);
  element("gap").textContent = clock(gap, 1);
}

function showControls(editor, player) {
  element("play").setAttribute("aria-label", player.run ? "Pause" : "Play");
  for (const mode in MIXES) element(mode).setAttribute("aria-pressed", player.mode === mode);
  element("loop").setAttribute("aria-pressed", player.looping);
  element("grow").setAttribute("aria-pressed", editor.state.grow);
  element("threshold").value = editor.state.threshold;
  element("level").value = editor.state.threshold?.toFixed(2);
  element("remove").disabled = !editor.selected;
  element("undo").disabled = editor.place === 0;
  element("redo").disabled = editor.place === editor.history.length - 1;
  element("reset").disabled = editor.state === editor.original;
  element("save").classList.toggle("unsaved", editor.labels() !== editor.saved);
}

/** The phrases in view. Rows are reused, so that the focus stays where it is. */
function showPhrases(editor, view) {
  const { segments, selected } = editor;
  const first = firstEndingAfter(segments, view.start);
  const shown = segments.slice(first, first + MOST_ROWS).filter(([start]) => start < view.end);
  const body = element("phrases");
  while (body.rows.length > shown.length) body.deleteRow(-1);
  while (body.rows.length < shown.length) body.append(element("row").content.firstElementChild.cloneNode(true));
  shown.forEach((phrase, i) => {
    const row = body.rows[i];
    fillRow(row, first + i + 1, phrase, editor);
    const fresh = phrase === selected && !row.classList.contains("selected");
    row.classList.toggle("selected", phrase === selected);
    // Only the list scrolls: scrollIntoView would move the stage out of sight.
    const list = element("list");
    if (fresh) list.scrollTop = clamp(list.scrollTop, row.offsetTop + 80 - list.clientHeight, row.offsetTop - 80);
  });
  let note = segments.length ? "" : "No vocals. Drag across the lane under the spectrogram to add a phrase.";
  if (shown.length < segments.length) note = `${shown.length} of ${segments.length} phrases: the list follows the view.`;
  element("note").textContent = note;
}

function fillRow(row, number, phrase, editor) {
  const [listen, remove] = row.querySelectorAll("button");
  listen.lastChild.textContent = number;
  listen.onclick = () => audition(phrase);
  remove.onclick = () => editor.replace(phrase, null);
  row.querySelectorAll("input").forEach((input, side) => {
    const text = clock(phrase[side], 2);
    if (input.defaultValue !== text) input.value = input.defaultValue = text; // Else it may be half typed.
    input.onchange = () => {
      const time = parseClock(input.value);
      input.value = text;
      if (Number.isNaN(time)) return;
      editor.tryEdge(phrase, side, time);
      editor.commit();
    };
  });
  row.cells[3].textContent = `${(phrase[1] - phrase[0]).toFixed(1)} s`;
  if (!editor.probability) return;
  const values = editor.probabilities(...phrase);
  const confidence = values.reduce((sum, value) => sum + value, 0) / values.length;
  row.cells[4].textContent = `${Math.round(100 * confidence)}%`;
  row.cells[4].classList.toggle("unsure", confidence < UNSURE_BELOW);
}
