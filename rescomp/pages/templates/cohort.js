"use strict";
// The table of all nights. Texts from users' files only ever become textContent.
const data = JSON.parse(document.getElementById("data").textContent);
const PAGE = 200;
const STAGE = 2;
const MOST_HINTED = 12;
const textsAt = (indices) => indices.map((i) => data.texts[i]);
const people = data.people.map(textsAt);
const worded = (title) => ({ title, isNumber: false });
const columns = [
  ...["Recording", "Channel", "Stage"].map(worded),
  ...data.numbers.map(([title]) => ({ title, isNumber: true })),
  ...["Flags", "Settings"].map(worded),
  ...data.headings.map((title, i) => ({ title, isNumber: people.every((cells) => isFinite(cells[i])) })),
];
const SETTINGS = columns.length - data.headings.length - 1;
const IDENTIFIER = columns.findLastIndex(({ title }) => title === "participant_id");
const rows = data.rows.map(([result, indices, figures]) => {
  const [name, path, link] = data.results[result];
  const [channel, derivation, stage, flags, settings] = textsAt(indices);
  const person = people[result] ?? [];
  const numbers = figures.map((value, i) => value?.toFixed(data.numbers[i][1]) ?? null);
  const words = [path, name, channel, derivation, stage, flags, settings, ...person].join(" ").toLowerCase();
  const cells = [name, channel, stage, ...numbers, flags, settings, ...person.map((text) => text || null)];
  return { path, link, words, cells };
});
// These two take no room while they say nothing new.
columns[SETTINGS].hidden = rows.every(({ cells }) => cells[SETTINGS] === rows[0].cells[SETTINGS]);
if (IDENTIFIER >= 0) {
  columns[IDENTIFIER].hidden = rows.every(({ cells }) => cells[0].startsWith(cells[IDENTIFIER] ?? ""));
}
const table = document.getElementById("all");
const filter = document.getElementById("filter");
const hint = document.getElementById("hint");
const split = document.getElementById("split");
const more = document.getElementById("more");
const collator = new Intl.Collator(undefined, { numeric: true });
let limit = PAGE;

const plain = (text) => (text ?? "").toLowerCase().replace(/\s/g, "");

// Split a word such as sex=f. The column is -1 if no column has that title.
function parseWord(word) {
  const [, title, value] = word.match(/^(.+?)=(.*)$/) ?? [];
  return { title, value, column: columns.findIndex((column) => plain(column.title) === title) };
}

// A stage, or sex=f, means that whole cell, and not every name that holds such a letter.
function testFor(word) {
  const { value, column } = parseWord(word);
  if (column >= 0) return (row) => plain(row.cells[column]) === value;
  if (/^(w|n[123]|r)$/.test(word)) return (row) => plain(row.cells[STAGE]) === word;
  return (row) => row.words.includes(word);
}

// Say why a word of the filter fits no row, and what could be typed in its place.
function hintFor(word) {
  const { title, value, column } = parseWord(word);
  if (column >= 0) {
    const values = [...new Set(rows.map((row) => plain(row.cells[column])))].filter(Boolean).sort(collator.compare);
    const listed = values.slice(0, MOST_HINTED).join(", ") + (values.length > MOST_HINTED ? " and others" : "");
    return `No row has “${value}” in the column “${columns[column].title}”, which ${listed ? `holds ${listed}` : "is empty"}.`;
  }
  const cause = title ? `No column is called “${title}”.` : `No row contains “${word}”.`;
  const measures = data.numbers.map(([name]) => name); // these are for sorting
  const titles = columns.map((column) => column.title).filter((name) => !measures.includes(name));
  return `${cause} Type a word, or column=value without any spaces. Useful columns are: ${titles.join(", ")}.`;
}

function draw() {
  const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
  const tests = words.map(testFor);
  const kept = rows.filter((row) => tests.every((fits) => fits(row)));
  const unfitting = words.find((word) => !rows.some(testFor(word)));
  hint.hidden = !unfitting;
  hint.textContent = unfitting ? hintFor(unfitting) : "";
  const body = document.createElement("tbody");
  for (const row of kept.slice(0, limit)) {
    const line = body.insertRow();
    line.title = row.path;
    row.cells.forEach((value, i) => {
      if (columns[i].hidden) return;
      const cell = line.insertCell();
      if (!columns[i].isNumber) cell.className = "words";
      const isLink = !i && row.link;
      const holder = cell.appendChild(document.createElement(isLink ? "a" : "span"));
      if (isLink) holder.href = row.link;
      holder.textContent = value ?? "–";
    });
  }
  table.tBodies[0].replaceWith(body);
  const isWide = table.parentNode.scrollWidth > table.parentNode.clientWidth;
  document.getElementById("shown").textContent =
    `${Math.min(limit, kept.length)} of ${kept.length} rows; a click on a heading sorts them` +
    (isWide ? "; scroll right for more columns" : "");
  more.hidden = kept.length <= limit;
}

function showSplit() {
  for (const views of document.querySelectorAll(".views")) {
    [...views.children].forEach((picture, i) => (picture.hidden = i !== (split?.selectedIndex ?? 0)));
  }
}

function sortBy(heading, column, sign) {
  for (const other of heading.parentNode.children) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  rows.sort((first, second) => {
    const [a, b] = [first.cells[column], second.cells[column]];
    if (a === null || b === null) return (a === null) - (b === null); // missing comes last
    return sign * (columns[column].isNumber ? a - b : collator.compare(a, b));
  });
  draw();
}

columns.forEach(({ title, isNumber, hidden }, column) => {
  if (hidden) return;
  const heading = table.tHead.rows[0].appendChild(document.createElement("th"));
  if (!isNumber) heading.className = "words";
  heading.appendChild(document.createElement("button")).textContent = title;
  heading.addEventListener("click", () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    history.replaceState({ column, sign }, ""); // Back then brings the same order
    sortBy(heading, column, sign);
  });
  if (history.state?.column === column) sortBy(heading, column, history.state.sign);
});
filter.addEventListener("input", () => {
  limit = PAGE;
  draw();
});
split?.addEventListener("change", () => {
  // Pictures differ in height, so hold the one in sight where it is.
  const all = [...document.querySelectorAll(".views")];
  const inSight = all.find((views) => views.getBoundingClientRect().bottom > innerHeight / 3) ?? all.at(-1);
  const before = inSight.getBoundingClientRect().top;
  showSplit();
  scrollBy(0, inSight.getBoundingClientRect().top - before);
});
more.addEventListener("click", () => {
  limit += 5 * PAGE;
  draw();
});
// After Back, the browser fills in the filter and the split again, but reports no change.
addEventListener("pageshow", () => {
  draw();
  showSplit();
});
draw();
