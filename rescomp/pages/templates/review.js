"use strict";
// Texts from users' files only ever become textContent, or text on the canvas.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const COLOURS = { spindle: "#d55e00", k_complex: "#0072b2" };
const HEADER = ["onset", "duration", "trial_type", "channel", "recording", "fingerprint", "scorer"];
const [LEFT, AXIS, SHORTEST] = [8, 22, 0.1];
const say = (text) => (byId("message").textContent = text);

// ---- The work: rows of the saved table, whose kind is an event, not_ one, or "reviewed".

const NIGHT = ["rescomp", data.recording, data.fingerprint, data.blind].join("\t");
const FIRST_VIEW = { page: 0, kind: "spindle", negativeUp: true, gain: 1, components: false, blind: data.blind };
const view = { ...FIRST_VIEW };
let scorer = null;
const store = () => `${NIGHT}\t${scorer.toLowerCase()}`;
let work = [];
let selected = null;
let drag = null;
const history = [];

const page = () => data.pages[view.page];
const end = (item) => item.onset + item.duration;
const isEvent = (item) => item.kind in COLOURS;
const centredIn = (item, { onset, stop }) =>
  item.onset + item.duration / 2 >= onset && item.onset + item.duration / 2 < stop;
const isReviewOf = (item, own) =>
  item.kind === "reviewed" && data.cells.includes(item.channel) && centredIn(item, own);
const candidates = data.candidates.map(({ row, ...rest }) => ({ ...rest, channel: data.cells[row] }));

function donePages() {
  const spans = new Set(work.filter((m) => m.kind === "reviewed").map((m) => `${m.onset} ${m.channel}`));
  return data.pages.map((own) => data.cells.every((cell) => spans.has(`${own.onset} ${cell}`)));
}

/** This page's marks and its undecided candidates, by onset. */
function shown() {
  const here = (item) => end(item) > page().onset - data.context && item.onset < page().stop + data.context;
  const marks = work.filter((item) => here(item) && data.cells.includes(item.channel));
  const decides = (mark, own) =>
    mark.channel === own.channel && mark.kind.endsWith(own.kind) && mark.onset < end(own) && end(mark) > own.onset;
  const open = candidates.filter((own) => centredIn(own, page()) && !marks.some((m) => decides(m, own)));
  return [...marks.filter(isEvent), ...(view.blind ? [] : open)].sort((a, b) => a.onset - b.onset);
}

function change(next) {
  history.push({ work, page: view.page });
  work = next;
}

function decide(accepted) {
  if (!selected) return say("Select a mark or a candidate first.");
  const [own, rest] = [selected, work.filter((item) => item !== selected)];
  if (work.includes(own)) change(accepted ? work : rest);
  else change([...work, { ...own, kind: accepted ? own.kind : `not_${own.kind}` }]);
  selected = shown().find((item) => !work.includes(item) && item.onset >= own.onset && item !== own) ?? null;
}

function turn(to) {
  view.page = Math.max(0, Math.min(to, data.pages.length - 1));
  selected = shown().find((item) => !work.includes(item)) ?? null;
}

function remember() {
  try {
    localStorage.setItem(store(), JSON.stringify({ scorer, work, view, onset: page().onset }));
  } catch {
    say("This browser cannot keep your work: save the marks before you close it.");
  }
}

function recall() {
  try {
    const kept = JSON.parse(localStorage.getItem(store()));
    if (!kept) return;
    work = kept.work;
    Object.assign(view, kept.view, { page: data.pages.findIndex((own) => own.onset === kept.onset) });
  } catch {
    say("This browser cannot keep your work: save the marks before you close it.");
  }
}

/** Ask every time: whoever opens the page may not be who closed it. */
function askWho() {
  const buttons = [];
  try {
    for (const key of Object.keys(localStorage).filter((own) => own.startsWith(`${NIGHT}\t`))) {
      const kept = JSON.parse(localStorage.getItem(key));
      const button = Object.assign(document.createElement("button"), { textContent: `Go on as ${kept.scorer}` });
      button.addEventListener("click", () => (byId("name").value = kept.scorer)); // it submits too
      buttons.push(button, " ");
    }
  } catch {
    // recall() will say that nothing can be kept
  }
  byId("earlier").replaceChildren(...buttons);
  byId("name").value = "";
  byId("who").showModal();
}

function begin() {
  if (!byId("name").value.trim()) return scorer === null && askWho();
  scorer = byId("scorer").textContent = byId("name").value.trim().replace(/\s+/g, " ");
  [work, history.length] = [[], 0];
  Object.assign(view, FIRST_VIEW);
  document.activeElement.blur();
  say("");
  recall();
  turn(view.page);
  draw();
}

// ---- The saved table

function save() {
  const done = donePages();
  if (!work.some((item) => item.kind === "reviewed")) return say("No page is done yet: press Enter on one.");
  const name = scorer.replace(/(^|;)(?=[\s"]*[=+\-@])/g, "$1'"); // or a spreadsheet would run it
  const lines = [...work]
    .sort((a, b) => a.onset - b.onset)
    .map((m) => [m.onset.toFixed(3), m.duration.toFixed(3), m.kind, m.channel, data.recording, data.fingerprint, name]);
  const quoted = (cell) => (cell.includes('"') ? `"${cell.replaceAll('"', '""')}"` : cell);
  const text = [HEADER, ...lines].map((cells) => cells.map(quoted).join("\t") + "\n").join("");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "text/tab-separated-values" }));
  link.download = `${data.recording.replace(/\.[^.]*$/, "")}_${scorer.replace(/[^\p{L}\p{N}]+/gu, "-")}_marks.tsv`;
  link.click();
  const loose = data.pages.filter((own, i) => !done[i] && work.some((m) => isEvent(m) && centredIn(m, own)));
  say(loose.length ? `Saved. ${loose.length} pages have marks but are not done, and will not count.` : "Saved.");
}

/** Excel saves UTF-16, UTF-8 or a Windows code page. */
function decoded(bytes) {
  const wide = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]];
  try {
    return new TextDecoder(wide ?? "utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** The rows below the header, by its names, with any delimiter and order of columns. */
function rowsOf(text) {
  const lines = text.split(/\r\n?|\n/);
  const first = lines.findIndex((line) => /onset/i.test(line) && /fingerprint/i.test(line));
  const delimiter = lines[first]?.match(/[\t;,]/)?.[0] ?? "\t";
  const cell = new RegExp(`${delimiter} *(?:"((?:[^"]|"")*)"|([^${delimiter}]*))`, "g");
  const split = (line) => [...(delimiter + line).matchAll(cell)].map((m) => (m[1]?.replaceAll('""', '"') ?? m[2]).trim());
  const names = split(lines[first] ?? "").map((name) => name.toLowerCase());
  if (!HEADER.every((name) => name === "scorer" || names.includes(name))) return null;
  return lines.flatMap((line, i) => {
    const cells = split(line);
    const row = Object.fromEntries(names.map((name, k) => [name, cells[k] ?? ""]));
    return i > first && cells.some(Boolean) ? [{ ...row, line: i + 1 }] : [];
  });
}

function load(text) {
  if (text.startsWith("PK\x03\x04")) return say("That is an Excel workbook. Save it as CSV or as tab-delimited text, and load that.");
  const rows = rowsOf(text);
  if (!rows) return say(`That is no table of marks: it needs the columns ${HEADER.slice(0, -1).join(", ")}.`);
  const bare = (cell) => cell.replace(/^'/, ""); // Excel may drop that mark
  const number = (cell) => (cell ? +cell.replace(",", ".") : NaN);
  const broken = rows.find((row) => !Number.isFinite(number(row.onset)) || !(number(row.duration) > 0) || !row.recording);
  if (broken) return say(`Line ${broken.line} of that file has no onset, no duration or no recording.`);
  const foreign = rows.find((row) =>
    [row.fingerprint, data.fingerprint].every((own) => own.startsWith("sha256:"))
      ? row.fingerprint !== data.fingerprint
      : bare(row.recording) !== bare(data.recording),
  );
  if (foreign) return say(`Those marks are for another recording: ${foreign.recording}.`);
  const other = rows.find((row) => row.scorer && bare(row.scorer).toLowerCase() !== scorer.toLowerCase());
  if (other) return say(`Those are the marks of ${other.scorer}. To go on with them, choose Another scorer first.`);
  const items = rows.map((row) => ({
    onset: number(row.onset),
    duration: number(row.duration),
    kind: row.trial_type.toLowerCase(),
    channel: data.cells.find((own) => bare(own) === bare(row.channel)) ?? row.channel,
  }));
  const unknown = items.findIndex((item) => !/^(reviewed|(not_)?(spindle|k_complex))$/.test(item.kind));
  if (unknown >= 0) return say(`Line ${rows[unknown].line} of that file has an unknown trial_type.`);
  change(items);
  turn(donePages().indexOf(false));
  say("Loaded. Undo brings back what was here before.");
}

// ---- Drawing

const canvas = byId("eeg");
const pen = canvas.getContext("2d");
const withComponents = () => view.components && !view.blind;
const rowHeight = () =>
  Math.max(Math.floor((byId("frame").clientHeight - AXIS) / data.labels.length), withComponents() ? 260 : 130);
const perSecond = () => (canvas.clientWidth - 2 * LEFT) / (data.seconds + 2 * data.context);
const xOf = (time) => LEFT + (time - page().onset + data.context) * perSecond();
const timeAt = (x) => (x - LEFT) / perSecond() + page().onset - data.context;

function line(x0, y0, x1, y1, colour) {
  pen.strokeStyle = colour;
  pen.beginPath();
  pen.moveTo(x0, y0);
  pen.lineTo(x1, y1);
  pen.stroke();
}

function clockAt(seconds) {
  if (data.clock === null) return `${Math.round(seconds)} s`;
  const paused = data.pauses.reduce((sum, [onset, length]) => sum + (onset <= seconds ? length : 0), 0);
  return new Date(1000 * Math.round(data.clock + seconds + paused)).toISOString().slice(11, 19);
}

function trace(samples, middle, scale, colour) {
  const [start, step] = [xOf(page().onset - data.context), perSecond() / data.rate];
  let down = false;
  pen.strokeStyle = colour;
  pen.beginPath();
  samples.forEach((value, i) => {
    if (value !== data.missing) pen[down ? "lineTo" : "moveTo"](start + i * step, middle + value * data.step * scale);
    down = value !== data.missing;
  });
  pen.stroke();
}

function drawRow(row, samples, items) {
  const [top, width] = [AXIS + row * rowHeight(), canvas.clientWidth];
  const height = rowHeight() * (withComponents() ? 0.55 : 1);
  const [middle, scale] = [top + height / 2, 1.2 * view.gain * (view.negativeUp ? 1 : -1)];
  const idle = [[timeAt(0), page().onset], [page().stop, timeAt(width)], ...page().rejected[row]];
  pen.fillStyle = "#8883";
  for (const [from, to] of idle) pen.fillRect(xOf(from), top, xOf(to) - xOf(from), rowHeight());
  for (const sign of [-1, 1]) line(0, middle + sign * 37.5 * scale, width, middle + sign * 37.5 * scale, "#9c9");
  for (const item of items.filter((own) => own.channel === data.cells[row])) {
    const inset = Math.max(height * (item.kind === "spindle" ? 0.2 : 0.12), 18);
    const box = [xOf(item.onset), top + inset, item.duration * perSecond(), height - 2 * inset];
    const open = candidates.includes(item);
    pen.fillStyle = COLOURS[item.kind] + (open ? "0c" : "38");
    pen.fillRect(...box);
    pen.save();
    pen.setLineDash(open ? [5, 4] : []);
    Object.assign(pen, { strokeStyle: COLOURS[item.kind], lineWidth: item === selected ? 3 : 1 });
    pen.strokeRect(...box);
    pen.restore();
  }
  const parts = data.blind ? 1 : 3;
  const length = samples.length / (parts * data.labels.length);
  const part = (i) => samples.subarray((parts * row + i) * length, (parts * row + i + 1) * length);
  trace(part(0), middle, scale, "#111");
  pen.fillStyle = "#111";
  pen.fillText(`${data.labels[row]}    green lines: 75 µV apart`, LEFT, top + 14);
  if (withComponents()) {
    const below = (share) => top + height + share * (rowHeight() - height);
    const whose = (name) => (data.common === name ? ", common to all channels" : "");
    trace(part(1), below(0.3), scale, COLOURS.k_complex);
    trace(part(2), below(0.8), scale, COLOURS.spindle);
    pen.fillText(`transient${whose("transient")}`, LEFT, below(0.1));
    pen.fillText(`oscillatory${whose("oscillatory")}`, LEFT, below(0.68));
  }
  line(0, top, width, top, "#bbb");
}

function draw() {
  const height = AXIS + data.labels.length * rowHeight();
  canvas.style.height = `${height}px`;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  for (let half = 0; half <= 2 * data.seconds; half++) {
    const x = xOf(page().onset + half / 2);
    line(x, AXIS, x, height, half % 2 ? "#eee" : "#d4d4d4");
    if (half % 10 === 0) pen.fillText(clockAt(page().onset + half / 2), x - 24, 15);
  }
  const bytes = atob(page().samples);
  const samples = new Int16Array(bytes.length / 2).map((_, i) => bytes.charCodeAt(2 * i) | (bytes.charCodeAt(2 * i + 1) << 8));
  const items = drag?.moved ? [...shown().filter((item) => item !== drag.of), drag.item] : shown();
  data.labels.forEach((_, row) => drawRow(row, samples, items));

  const done = donePages();
  byId("place").textContent =
    `Page ${view.page + 1} of ${done.length} · ${page().stage} · ${clockAt(page().onset)}` + (done[view.page] ? " · done" : "");
  byId("progress").textContent = `${done.filter(Boolean).length} done, ${work.filter(isEvent).length} marks`;
  const pressed = { polarity: view.negativeUp, components: withComponents(), blind: view.blind };
  for (const id of [...Object.keys(pressed), ...Object.keys(COLOURS)]) byId(id).ariaPressed = pressed[id] ?? id === view.kind;
  byId("blind").disabled = data.blind;
  byId("components").disabled = view.blind;
  byId("undo").disabled = !history.length;
}

// ---- Keyboard and mouse

const others = () => work.filter((item) => !isReviewOf(item, page()));
const ACTIONS = {
  previous: () => turn(view.page - 1),
  next: () => turn(view.page + 1),
  finish() {
    const span = { onset: page().onset, duration: page().stop - page().onset, kind: "reviewed" };
    change([...others(), ...data.cells.map((channel) => ({ ...span, channel }))]);
    if (!donePages().includes(false)) say("All pages are done. Save the marks.");
    turn(view.page + 1);
  },
  reopen: () => change(others()),
  spindle: () => (view.kind = "spindle"),
  k_complex: () => (view.kind = "k_complex"),
  select: (step = 1) => (selected = shown().at((shown().indexOf(selected) + step) % shown().length) ?? null),
  accept: () => decide(true),
  reject: () => decide(false),
  undo() {
    const last = history.pop();
    if (last) (work = last.work), turn(last.page);
  },
  polarity: () => (view.negativeUp = !view.negativeUp),
  smaller: () => (view.gain = Math.max(view.gain / Math.SQRT2, 1 / 8)),
  larger: () => (view.gain = Math.min(view.gain * Math.SQRT2, 8)),
  components: () => (view.components = !view.components),
  blind: () => ((view.blind = data.blind || !view.blind), turn(view.page)),
  another: askWho,
  afresh() {
    change([]);
    turn(0);
    say("Started afresh. Undo brings your work back, until you leave the page.");
  },
  save,
  load: () => byId("file").click(),
};
const KEYS = {
  arrowleft: "previous", arrowright: "next", enter: "finish", n: "reopen", s: "spindle", k: "k_complex",
  arrowdown: "select", a: "accept", r: "reject", delete: "reject", backspace: "reject", u: "undo",
  p: "polarity", "-": "smaller", "+": "larger", "=": "larger", c: "components", b: "blind",
};

function act(action) {
  say("");
  action();
  remember();
  draw();
}

for (const [id, action] of Object.entries(ACTIONS)) {
  byId(id).addEventListener("click", (event) => {
    if (event.detail) byId(id).blur(); // or Enter would press it again
    act(action);
  });
}
addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if (byId("who").open || event.altKey || (key === "enter" && event.target.tagName === "BUTTON")) return;
  const control = { z: ACTIONS.undo, s: save };
  const plain = key === "arrowup" ? () => ACTIONS.select(-1) : ACTIONS[KEYS[key]];
  const action = event.ctrlKey || event.metaKey ? control[key] : plain;
  if (!action) return;
  event.preventDefault();
  act(action);
});
byId("file").addEventListener("change", async ({ target }) => {
  const bytes = await target.files[0]?.arrayBuffer();
  target.value = "";
  if (bytes) act(() => load(decoded(new Uint8Array(bytes))));
});

/** What lies under the pointer: an item, and the far edge if it is at a near one. */
function pointed(event) {
  const row = Math.min(Math.max(Math.floor((event.offsetY - AXIS) / rowHeight()), 0), data.cells.length - 1);
  const [time, channel, near] = [timeAt(event.offsetX), data.cells[row], 4 / perSecond()];
  const under = shown().filter((m) => m.channel === channel && time > m.onset - near && time < end(m) + near);
  const item = under.find((own) => own.kind === view.kind) ?? under[0];
  const own = item && (item.kind === view.kind || item === selected); // a spindle may start on a K-complex's edge
  const anchor = !own ? null : time < item.onset + near ? end(item) : time > end(item) - near ? item.onset : null;
  return { time, channel, item, anchor };
}

canvas.addEventListener("pointerdown", (event) => {
  if (event.button) return;
  const { time, channel, item, anchor } = pointed(event);
  const of = anchor === null ? null : item;
  drag = { from: time, anchor: anchor ?? time, of, clicked: item, item: { kind: of?.kind ?? view.kind, channel } };
  canvas.setPointerCapture(event.pointerId);
});
canvas.addEventListener("pointermove", (event) => {
  if (!drag) return void (canvas.style.cursor = pointed(event).anchor === null ? "crosshair" : "ew-resize");
  const time = Math.max(page().onset - data.context, 0, Math.min(timeAt(event.offsetX), page().stop + data.context));
  drag.moved ||= Math.abs(time - drag.from) * perSecond() > 3;
  Object.assign(drag.item, { onset: Math.min(time, drag.anchor), duration: Math.abs(time - drag.anchor) });
  draw();
});
canvas.addEventListener("pointerup", () => {
  if (!drag) return;
  const { moved, item, of, clicked } = drag;
  drag = null;
  act(() => {
    if (moved && item.duration >= SHORTEST) change([...work.filter((own) => own !== of), (selected = item)]);
    else if (!moved) selected = clicked ?? null;
  });
});
canvas.addEventListener("pointercancel", () => ((drag = null), draw()));
addEventListener("resize", () => scorer !== null && draw());
addEventListener("storage", ({ key, newValue }) => {
  if (scorer === null || key !== store() || !newValue) return;
  work = JSON.parse(newValue).work; // another tab of the same night: do not overwrite its work
  history.length = 0;
  draw();
});

byId("who").addEventListener("close", begin);
askWho();
