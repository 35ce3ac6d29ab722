"use strict";
// Texts from users' files only ever become textContent, or text on the canvas.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const COLOURS = { spindle: "#d55e00", k_complex: "#0072b2" };
const REQUIRED_COLUMNS = ["onset", "duration", "trial_type", "channel", "recording", "fingerprint"];
const HEADER = [...REQUIRED_COLUMNS, "scorer", "blind"];
const LEFT = 8; // pixels beside the signal
const AXIS = 22; // pixels above it, for the clock
const SHORTEST = 0.1; // seconds; a shorter drag makes no mark
const say = (text) => (byId("message").textContent = text);
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

// ---- The work
// It is a list of items, which become the rows of the saved table. An item is a mark (of the kind
// "spindle" or "k_complex"), a rejected candidate ("not_" and such a kind) or a finished page ("reviewed").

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
const isRejection = (item) => item.kind.startsWith("not_");
const isUndecided = (item) => candidates.includes(item);
const eventKind = (item) => item.kind.replace("not_", "");
const rejection = (item) => ({ ...item, kind: `not_${eventKind(item)}` });
const byOnset = (first, second) => first.onset - second.onset;
const asSaved = (seconds) => Number(seconds.toFixed(3));
const overlap = (first, second) =>
  first.channel === second.channel &&
  eventKind(first) === eventKind(second) &&
  first.onset < end(second) &&
  second.onset < end(first);
const centredIn = (item, { onset, stop }) =>
  item.onset + item.duration / 2 >= onset && item.onset + item.duration / 2 < stop;
const isReviewOf = (item, reviewedPage) =>
  item.kind === "reviewed" && data.cells.includes(item.channel) && centredIn(item, reviewedPage);
const candidates = data.candidates.map(({ row, ...rest }) => ({ ...rest, channel: data.cells[row] }));

/** For each page, whether it is finished on every channel. */
function donePages() {
  const reviews = work.filter((item) => item.kind === "reviewed");
  const finished = new Set(reviews.map((review) => `${review.onset} ${review.channel}`));
  return data.pages.map(({ onset }) => data.cells.every((cell) => finished.has(`${onset} ${cell}`)));
}

/** Join the marks of one kind and channel that overlap, as evaluate does. */
function withOverlapsJoined(items) {
  const marks = [];
  for (const mark of items.filter(isEvent).sort(byOnset)) {
    const index = marks.findLastIndex((earlier) => overlap(earlier, mark));
    if (index < 0) {
      marks.push(mark);
    } else {
      const earlier = marks[index];
      marks[index] = { ...earlier, duration: asSaved(Math.max(end(earlier), end(mark)) - earlier.onset) };
    }
  }
  return [...items.filter((item) => !isEvent(item)), ...marks];
}

function isInUsableTime(mark) {
  const spans = data.usable[data.cells.indexOf(mark.channel)];
  return spans.some(([onset, stop]) => centredIn(mark, { onset, stop }));
}

/** The rule of evaluate: a mark counts if its middle lies in time that is usable and reviewed. */
function tally() {
  const reviews = work.filter((item) => item.kind === "reviewed");
  const isReviewed = (mark) =>
    reviews.some((review) => review.channel === mark.channel && centredIn(mark, { onset: review.onset, stop: end(review) }));
  const marks = work.filter((item) => isEvent(item) && data.cells.includes(item.channel));
  const counting = marks.filter((mark) => isReviewed(mark) && isInUsableTime(mark));
  return { counting, notCounting: marks.length - counting.length };
}

/** This page's marks, and unless the view is blind its rejected and undecided candidates, by onset. */
function shown() {
  const isInView = (item) => end(item) > page().onset - data.context && item.onset < page().stop + data.context;
  const decided = work.filter((item) => item.kind !== "reviewed" && isInView(item) && data.cells.includes(item.channel));
  if (view.blind) return decided.filter(isEvent).sort(byOnset);
  const undecided = candidates.filter(
    (candidate) => centredIn(candidate, page()) && !decided.some((item) => overlap(item, candidate)),
  );
  return [...decided, ...undecided].sort(byOnset);
}

function change(next) {
  history.push({ work, page: view.page });
  work = next;
}

/** Put a mark in the place of the item `replaced`, and of any rejection under it. Return it as joined. */
function addMark(mark, replaced) {
  const kept = work.filter((item) => item !== replaced && !(isRejection(item) && overlap(item, mark)));
  change(withOverlapsJoined([...kept, mark]));
  const added = work.find((item) => isEvent(item) && overlap(item, mark));
  if (!centredIn(added, page()) || !isInUsableTime(added)) {
    say("The middle of this mark lies in grey time, so it does not count for this page.");
  } else if (work.length <= kept.length) {
    say("Marks of one kind that overlap count as one, so they were joined. Undo parts them again.");
  }
  return added;
}

function selectUndecidedFrom(onset) {
  selected = shown().find((item) => isUndecided(item) && item.onset >= onset) ?? null;
}

function decide(accepted) {
  if (!selected) return say("Select a mark or a candidate first.");
  const chosen = selected;
  if (accepted && (isUndecided(chosen) || isRejection(chosen))) {
    addMark({ ...chosen, kind: eventKind(chosen) }, chosen);
  } else if (!accepted && !isRejection(chosen)) {
    change(work.filter((item) => item !== chosen));
    const refused = shown().filter((item) => isUndecided(item) && overlap(item, chosen));
    work = [...work, ...refused.map(rejection)];
  }
  selectUndecidedFrom(chosen.onset);
}

function turn(to) {
  view.page = Math.max(0, Math.min(to, data.pages.length - 1));
  selectUndecidedFrom(-Infinity);
}

/** Put a question to the scorer, and do the `action` only if the answer is yes. */
function ask(question, yesText, action) {
  byId("question").textContent = question;
  byId("yes-text").textContent = yesText;
  byId("yes").onclick = () => {
    byId("sure").close();
    act(action);
  };
  byId("sure").showModal();
}

function finishPage() {
  const undecided = shown().filter(isUndecided);
  const finish = () => {
    const span = { onset: page().onset, duration: page().stop - page().onset, kind: "reviewed" };
    change([...withoutThisReview(), ...undecided.map(rejection), ...data.cells.map((channel) => ({ ...span, channel }))]);
    if (!donePages().includes(false)) say("All pages are done. Save the marks.");
    turn(view.page + 1);
  };
  if (!undecided.length) return finish();
  ask(
    `This page has ${counted(undecided.length, "undecided candidate")}. ` +
      "A candidate that you do not accept counts as a false alarm of rescomp.",
    "Reject and go on",
    finish,
  );
}

function startAfresh() {
  const pages = counted(donePages().filter(Boolean).length, "finished page");
  const marks = counted(work.filter(isEvent).length, "mark");
  ask(`Remove all the work of ${scorer} on this night from this browser? It has ${pages} and ${marks}.`, "Remove it", () => {
    change([]);
    turn(0);
    say("Started afresh. Undo brings your work back, until you leave the page.");
  });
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
    work = withOverlapsJoined(kept.work);
    Object.assign(view, kept.view, { page: data.pages.findIndex(({ onset }) => onset === kept.onset) });
  } catch {
    say("This browser cannot keep your work: save the marks before you close it.");
  }
}

/** Ask every time: whoever opens the page may not be who closed it. */
function askWho() {
  const buttons = [];
  try {
    for (const key of Object.keys(localStorage).filter((name) => name.startsWith(`${NIGHT}\t`))) {
      const kept = JSON.parse(localStorage.getItem(key));
      const button = Object.assign(document.createElement("button"), { textContent: `Go on as ${kept.scorer}`, value: "start" });
      button.addEventListener("click", () => (byId("name").value = kept.scorer)); // it submits too
      buttons.push(button, " ");
    }
  } catch {
    // recall() will say that nothing can be kept
  }
  byId("earlier").replaceChildren(...buttons);
  byId("name").value = "";
  byId("stay").hidden = scorer === null;
  byId("who").returnValue = "";
  byId("who").showModal();
}

function begin() {
  if (byId("who").returnValue !== "start") {
    if (scorer === null) askWho(); // nobody can mark without a name
    return;
  }
  scorer = byId("scorer").textContent = byId("name").value.trim().replace(/\s+/g, " ");
  work = [];
  history.length = 0;
  Object.assign(view, FIRST_VIEW);
  document.activeElement.blur();
  say("");
  recall();
  turn(view.page);
  draw();
}

// ---- The saved table

function save() {
  if (!work.some((item) => item.kind === "reviewed")) return say("No page is done yet: press Enter on one.");
  const name = scorer.replace(/(^|;)(?=[\s"]*[=+\-@])/g, "$1'"); // or a spreadsheet would run it
  const lines = [...work].sort(byOnset).map((item) => {
    const blind = data.blind ? (item.blind ?? "yes") : "no"; // only a loaded row has a value of its own
    return [item.onset.toFixed(3), item.duration.toFixed(3), item.kind, item.channel, data.recording, data.fingerprint, name, blind];
  });
  const quoted = (cell) => (cell.includes('"') ? `"${cell.replaceAll('"', '""')}"` : cell);
  const text = [HEADER, ...lines].map((cells) => cells.map(quoted).join("\t") + "\n").join("");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "text/tab-separated-values" }));
  link.download = `${data.recording.replace(/\.[^.]*$/, "")}_${scorer.replace(/[^\p{L}\p{N}]+/gu, "-")}_marks.tsv`;
  link.click();
  const { counting, notCounting } = tally();
  let report = `Saved, with ${counted(counting.length, "mark")} for evaluate.`;
  if (notCounting) report += ` Not counted: ${counted(notCounting, "mark")} in grey time or on pages that are not done.`;
  say(report);
}

/** Decode a file's bytes. Excel saves UTF-16, UTF-8 or a Windows code page. */
function decoded(bytes) {
  const wide = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]];
  try {
    return new TextDecoder(wide ?? "utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** Return the rows as objects with the header's names, or null if a column is missing. Any delimiter will do. */
function rowsOf(text) {
  const lines = text.split(/\r\n?|\n/);
  const first = lines.findIndex((line) => /onset/i.test(line) && /fingerprint/i.test(line));
  const delimiter = lines[first]?.match(/[\t;,]/)?.[0] ?? "\t";
  const cell = new RegExp(`${delimiter} *(?:"((?:[^"]|"")*)"|([^${delimiter}]*))`, "g");
  const split = (line) =>
    [...(delimiter + line).matchAll(cell)].map(([, quoted, plain]) => (quoted?.replaceAll('""', '"') ?? plain).trim());
  const names = split(lines[first] ?? "").map((name) => name.toLowerCase());
  if (!REQUIRED_COLUMNS.every((name) => names.includes(name))) return null;
  return lines.flatMap((line, index) => {
    const cells = split(line);
    const row = Object.fromEntries(names.map((name, column) => [name, cells[column] ?? ""]));
    return index > first && cells.some(Boolean) ? [{ ...row, line: index + 1 }] : [];
  });
}

function load(text) {
  if (text.startsWith("PK\x03\x04")) return say("That is an Excel workbook. Save it as CSV or as tab-delimited text, and load that.");
  const rows = rowsOf(text);
  if (!rows) return say(`That file is not a table of marks: it needs the columns ${REQUIRED_COLUMNS.join(", ")}.`);
  const bare = (cell) => cell.replace(/^'/, ""); // Excel may drop the apostrophe that keeps a cell text
  const number = (cell) => (cell ? +cell.replace(",", ".") : NaN);
  const broken = rows.find((row) => !Number.isFinite(number(row.onset)) || !(number(row.duration) > 0) || !row.recording);
  if (broken) return say(`Line ${broken.line} of that file has no onset, no duration or no recording.`);
  const foreign = rows.find((row) =>
    [row.fingerprint, data.fingerprint].every((fingerprint) => fingerprint.startsWith("sha256:"))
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
    channel: data.cells.find((cell) => bare(cell) === bare(row.channel)) ?? row.channel,
    blind: row.blind?.toLowerCase() || "n/a",
  }));
  const unknown = items.findIndex((item) => !/^(reviewed|(not_)?(spindle|k_complex))$/.test(item.kind));
  if (unknown >= 0) return say(`Line ${rows[unknown].line} of that file has an unknown trial_type.`);
  const take = () => {
    change(withOverlapsJoined(items));
    turn(donePages().indexOf(false));
    say("Loaded. Undo brings back what was here before.");
  };
  const doubt = data.blind ? doubtOfBlindness(items) : "";
  if (doubt) ask(`${doubt} Seeing the candidates biases a scorer, and this review is meant to be blind.`, "Load them anyway", take);
  else take();
}

/** Say why loaded rows may not have been marked blind, or return an empty text. */
function doubtOfBlindness(items) {
  if (items.some((item) => item.blind === "no" || isRejection(item))) {
    return "These marks were made with rescomp's candidates in view.";
  }
  if (items.some((item) => item.blind !== "yes")) {
    return "This file does not say whether rescomp's candidates were in view when the marks were made.";
  }
  return "";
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
  const start = xOf(page().onset - data.context);
  const step = perSecond() / data.rate;
  let penIsDown = false;
  pen.strokeStyle = colour;
  pen.beginPath();
  samples.forEach((value, i) => {
    const x = start + i * step;
    const y = middle + value * data.step * scale;
    const isPresent = value !== data.missing;
    if (isPresent && penIsDown) pen.lineTo(x, y);
    else if (isPresent) pen.moveTo(x, y);
    penIsDown = isPresent;
  });
  pen.stroke();
}

/** A mark is a filled box, an undecided candidate a dashed one, and a rejected candidate is crossed out. */
function drawBox(item, rowTop, signalHeight) {
  const inset = Math.max(signalHeight * (eventKind(item) === "spindle" ? 0.2 : 0.12), 18);
  const left = xOf(item.onset);
  const top = rowTop + inset;
  const width = item.duration * perSecond();
  const height = signalHeight - 2 * inset;
  const colour = COLOURS[eventKind(item)];
  pen.save();
  if (isRejection(item)) {
    pen.globalAlpha = 0.45;
    line(left, top, left + width, top + height, colour);
    line(left, top + height, left + width, top, colour);
  } else {
    pen.fillStyle = colour + (isUndecided(item) ? "0c" : "38");
    pen.fillRect(left, top, width, height);
  }
  pen.setLineDash(isUndecided(item) ? [5, 4] : []);
  pen.strokeStyle = colour;
  pen.lineWidth = item === selected ? 3 : 1;
  pen.strokeRect(left, top, width, height);
  pen.restore();
}

function progressText(done) {
  const { counting, notCounting } = tally();
  let text = `${done.filter(Boolean).length} done, ${counted(counting.length, "mark")}`;
  if (data.cells.length > 1) {
    const onRow = (row) => counting.filter((mark) => mark.channel === data.cells[row]).length;
    text += ` (${data.labels.map((label, row) => `${label}: ${onRow(row)}`).join(", ")})`;
  }
  return notCounting ? `${text}, and ${notCounting} not counted` : text;
}

function drawRow(row, samples, items) {
  const top = AXIS + row * rowHeight();
  const width = canvas.clientWidth;
  const height = rowHeight() * (withComponents() ? 0.55 : 1);
  const middle = top + height / 2;
  const scale = 1.2 * view.gain * (view.negativeUp ? 1 : -1); // pixels for a microvolt
  const greyTime = [[timeAt(0), page().onset], [page().stop, timeAt(width)], ...page().rejected[row]];
  pen.fillStyle = "#8883";
  for (const [from, to] of greyTime) pen.fillRect(xOf(from), top, xOf(to) - xOf(from), rowHeight());
  for (const sign of [-1, 1]) line(0, middle + sign * 37.5 * scale, width, middle + sign * 37.5 * scale, "#9c9");
  for (const item of items) {
    if (item.channel === data.cells[row]) drawBox(item, top, height);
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
  const items = drag?.moved ? [...shown().filter((item) => item !== drag.resized), drag.item] : shown();
  data.labels.forEach((_, row) => drawRow(row, samples, items));

  const done = donePages();
  byId("place").textContent =
    `Page ${view.page + 1} of ${done.length} · ${page().stage} · ${clockAt(page().onset)}` + (done[view.page] ? " · done" : "");
  byId("progress").textContent = progressText(done);
  const pressed = { polarity: view.negativeUp, components: withComponents(), blind: view.blind };
  for (const id of [...Object.keys(pressed), ...Object.keys(COLOURS)]) byId(id).ariaPressed = pressed[id] ?? id === view.kind;
  byId("blind").disabled = data.blind;
  byId("components").disabled = view.blind;
  byId("undo").disabled = !history.length;
}

// ---- Keyboard and mouse

const withoutThisReview = () => work.filter((item) => !isReviewOf(item, page()));
const ACTIONS = {
  previous: () => turn(view.page - 1),
  next: () => turn(view.page + 1),
  finish: finishPage,
  reopen: () => change(withoutThisReview()),
  spindle: () => (view.kind = "spindle"),
  k_complex: () => (view.kind = "k_complex"),
  select(step = 1) {
    const items = shown();
    selected = items.at((items.indexOf(selected) + step) % items.length) ?? null;
  },
  accept: () => decide(true),
  reject: () => decide(false),
  undo() {
    const last = history.pop();
    if (!last) return;
    work = last.work;
    turn(last.page);
  },
  polarity: () => (view.negativeUp = !view.negativeUp),
  smaller: () => (view.gain = Math.max(view.gain / Math.SQRT2, 1 / 8)),
  larger: () => (view.gain = Math.min(view.gain * Math.SQRT2, 8)),
  components: () => (view.components = !view.components),
  blind() {
    view.blind = data.blind || !view.blind;
    turn(view.page);
  },
  another: askWho,
  afresh: startAfresh,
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
    if (id === "finish" && event.detail > 1) return; // a double click would finish a page that nobody saw
    act(action);
  });
}
addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if (event.repeat && key === "enter") return event.preventDefault(); // it would finish pages that nobody saw
  if (byId("sure").open) {
    if (key === "y") byId("yes").click();
    return;
  }
  if (byId("who").open || event.altKey) return;
  // Enter presses the button that has the focus, unless its dialog has just closed.
  if (key === "enter" && event.target.matches("button:not(dialog button)")) return;
  const control = { z: ACTIONS.undo, s: save };
  const plain = key === "arrowup" ? () => ACTIONS.select(-1) : ACTIONS[KEYS[key]];
  const action = event.ctrlKey || event.metaKey ? control[key] : plain;
  if (!action) return;
  event.preventDefault();
  if (event.repeat && (action === ACTIONS.accept || action === ACTIONS.reject)) return; // one decision for each press
  act(action);
});
byId("file").addEventListener("change", async ({ target }) => {
  const bytes = await target.files[0]?.arrayBuffer();
  target.value = "";
  if (bytes) act(() => load(decoded(new Uint8Array(bytes))));
});

/** Find the item under the pointer. If the pointer is on its edge, `anchor` is the time of its other edge. */
function pointed(event) {
  const row = Math.min(Math.max(Math.floor((event.offsetY - AXIS) / rowHeight()), 0), data.cells.length - 1);
  const channel = data.cells[row];
  const time = timeAt(event.offsetX);
  const near = 4 / perSecond();
  const under = shown().filter((box) => box.channel === channel && time > box.onset - near && time < end(box) + near);
  const item = under.find((box) => box.kind === view.kind) ?? under[0];
  let anchor = null;
  // Only an item of the chosen kind is resized, because a spindle may start on a K-complex's edge.
  if (item?.kind === view.kind) {
    if (time < item.onset + near) anchor = end(item);
    else if (time > end(item) - near) anchor = item.onset;
  }
  return { time, channel, item, anchor };
}

canvas.addEventListener("pointerdown", (event) => {
  if (event.button) return;
  const { time, channel, item, anchor } = pointed(event);
  const resized = anchor === null ? null : item;
  drag = { from: time, anchor: anchor ?? time, resized, clicked: item, item: { kind: view.kind, channel } };
  canvas.setPointerCapture(event.pointerId);
});
canvas.addEventListener("pointermove", (event) => {
  if (!drag) {
    canvas.style.cursor = pointed(event).anchor === null ? "crosshair" : "ew-resize";
    return;
  }
  const time = Math.max(page().onset - data.context, 0, Math.min(timeAt(event.offsetX), page().stop + data.context));
  drag.moved ||= Math.abs(time - drag.from) * perSecond() > 3;
  Object.assign(drag.item, { onset: asSaved(Math.min(time, drag.anchor)), duration: asSaved(Math.abs(time - drag.anchor)) });
  draw();
});
canvas.addEventListener("pointerup", () => {
  if (!drag) return;
  const { moved, item, resized, clicked } = drag;
  drag = null;
  act(() => {
    if (moved && item.duration >= SHORTEST) selected = addMark(item, resized);
    else if (!moved) selected = clicked ?? null;
  });
});
canvas.addEventListener("pointercancel", () => {
  drag = null;
  draw();
});
addEventListener("resize", () => {
  if (scorer !== null) draw();
});
addEventListener("storage", ({ key, newValue }) => {
  if (scorer === null || key !== store() || !newValue) return;
  work = JSON.parse(newValue).work; // another tab of the same night: do not overwrite its work
  history.length = 0;
  turn(view.page);
  draw();
});

byId("who").addEventListener("close", begin);
byId("stay").addEventListener("click", () => byId("who").close());
byId("no").addEventListener("click", () => byId("sure").close());
askWho();
