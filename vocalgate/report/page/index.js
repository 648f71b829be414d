"use strict";
// Filters and sorts the list of tracks.

const body = document.querySelector("tbody");
const search = document.getElementById("search");
const verdicts = document.querySelectorAll("#filters button");
const collator = new Intl.Collator(undefined, { numeric: true });
const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
let verdict = "";

function filter() {
  const words = fold(search.value).split(/\s+/);
  for (const row of body.rows) {
    const name = fold(row.cells[0].textContent);
    row.hidden = !words.every((word) => name.includes(word)) || !["", row.dataset.verdict].includes(verdict);
  }
}

function sort(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const key = ({ cells }) => cells[heading.cellIndex].dataset.key ?? cells[heading.cellIndex].textContent;
  const rows = [...body.rows].sort((a, b) => sign * collator.compare(key(a), key(b)));
  body.replaceChildren();
  for (const row of rows) body.append(row);
}

search.oninput = filter;
for (const button of verdicts) {
  button.onclick = () => {
    verdict = button.value;
    for (const other of verdicts) other.setAttribute("aria-pressed", other === button);
    filter();
  };
}
for (const button of document.querySelectorAll("th button")) button.onclick = () => sort(button.parentNode);
body.onclick = ({ target }) => void (target.closest("a") || target.closest("tr").querySelector("a").click());
