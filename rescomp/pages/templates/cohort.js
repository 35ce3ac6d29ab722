"use strict";
// The table of all nights. Texts from users' files only ever become textContent.
const data = JSON.parse(document.getElementById("data").textContent);
const PAGE = 200;
const STAGE = 2;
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
const more = document.getElementById("more");
const collator = new Intl.Collator(undefined, { numeric: true });
let limit = PAGE;

// A stage, or sex=f, means that whole cell, and not every name that holds such a letter.
function testFor(word) {
  const plain = (text) => (text ?? "").toLowerCase().replace(/\s/g, "");
  const [, title, value] = word.match(/^(.+?)=(.*)$/) ?? [];
  const column = columns.findIndex((own) => plain(own.title) === title);
  if (column >= 0) return (row) => plain(row.cells[column]) === value;
  if (/^(w|n[123]|r)$/.test(word)) return (row) => plain(row.cells[STAGE]) === word;
  return (row) => row.words.includes(word);
}

function draw() {
  const tests = filter.value.toLowerCase().split(/\s+/).filter(Boolean).map(testFor);
  const kept = rows.filter((row) => tests.every((fits) => fits(row)));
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

function sortBy(heading, column) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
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
  heading.addEventListener("click", () => sortBy(heading, column));
});
filter.addEventListener("input", () => {
  limit = PAGE;
  draw();
});
document.getElementById("split")?.addEventListener("change", ({ target }) => {
  // Pictures differ in height, so hold the one in sight where it is.
  const all = [...document.querySelectorAll(".views")];
  const inSight = all.find((views) => views.getBoundingClientRect().bottom > innerHeight / 3) ?? all.at(-1);
  const before = inSight.getBoundingClientRect().top;
  for (const views of all) {
    [...views.children].forEach((own, i) => (own.hidden = i !== target.selectedIndex));
  }
  scrollBy(0, inSight.getBoundingClientRect().top - before);
});
more.addEventListener("click", () => {
  limit += 5 * PAGE;
  draw();
});
draw();
