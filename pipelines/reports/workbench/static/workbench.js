// Asks the server for each trial, shows the newest answer, and keeps pinned trials in this browser.
"use strict";

const TYPING_MS = 350;
const MAX_WAITING = 2;
const byId = (id) => document.getElementById(id);
const setup = JSON.parse(byId("setup").textContent);
const controls = new Controls(byId("controls"), setup.controls);
const address = `/workbench/${encodeURIComponent(setup.stock)}`;
const storageKey = `percid pins ${setup.stock}`;

let wanted = null; // the trial that the controls show
let asked = null; // the last one sent
let shown = null; // the last good one, with its answer
let waiting = 0;
let typing;
let pins = [];

async function ask(what, trial, extra = {}) {
  const body = JSON.stringify({ changes: controls.changes(trial), release: setup.release, ...extra });
  const reply = await fetch(`${address}/${what}`, { method: "POST", headers: { "Content-Type": "application/json" }, body })
    .catch(() => Promise.reject(new Error("The server does not answer. Is percid serve still running?")));
  if (!reply.ok) throw new Error((await reply.json().catch(() => ({}))).error ?? `The server answered ${reply.status}.`);
  return reply;
}

function want(trial, delay = 0) {
  clearTimeout(typing);
  [wanted, asked] = [trial, null];
  history.replaceState(null, "", `${address}#${trial}`);
  document.body.classList.add("is-stale");
  typing = setTimeout(send, delay);
}

// While a slider is dragged, the values that it passes are skipped rather than queued.
async function send() {
  if (asked === wanted || waiting >= MAX_WAITING) return;
  const trial = (asked = wanted);
  waiting += 1;
  const outcome = await ask("results", trial).then((reply) => reply.json()).catch((error) => error);
  waiting -= 1;
  if (trial !== wanted) return send();
  byId("failure").hidden = !(outcome instanceof Error);
  if (outcome instanceof Error) fail(outcome);
  else show(trial, outcome);
}

function fail(error) {
  error.field?.setAttribute("aria-invalid", "true");
  byId("failure").textContent = error.message + (shown ? "\nThe results shown are those of the last good trial." : "");
  if (!shown) byId("summary").textContent = "No results";
}

function show(trial, answer) {
  shown = { trial, figures: answer.figures };
  const results = byId("results");
  const opened = [...results.querySelectorAll("details")].map((each) => each.open);
  const [records, before] = [() => byId("records")?.getBoundingClientRect().top, scrollY];
  const top = records();
  results.innerHTML = answer.html;
  results.querySelectorAll("details").forEach((each, at) => (each.open = opened[at] ?? false));
  byId("summary").textContent = answer.summary;
  byId("lines").textContent = answer.lines || "# These are the published settings.";
  byId("kept").textContent = "";
  showPins();
  // A point that was just clicked stays under the pointer, though what is above it has grown.
  scrollTo(scrollX, before);
  if (top < innerHeight / 2) scrollBy(0, records() - top);
  watchFigures();
  document.body.classList.remove("is-stale");
}

function element(tag, children, properties = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function showPins() {
  byId("pinned").hidden = !pins.length || !shown;
  if (!shown) return;
  const columns = [{ name: "Published", figures: shown.figures, at: 1 }, { name: "On screen", figures: shown.figures }, ...pins];
  const heading = (column) => !pins.includes(column) ? [column.name] : [
    element("button", [column.name], { title: "Open this trial", onclick: () => want(controls.show(column.trial)) }),
    element("button", ["\u00d7"], { ariaLabel: `Unpin ${column.name}`, onclick: () => keepPins(pins.filter((pin) => pin !== column)) }),
  ];
  const names = new Set(columns.flatMap(({ figures }) => (figures ?? []).map(([name]) => name)));
  const cell = ({ figures, error, at = 2 }, name) =>
    element("td", [error ? "failed" : figures?.find((row) => row[0] === name)?.[at] ?? ""], { title: error ?? "" });
  byId("pinned").replaceChildren(element("table", [
    element("thead", [element("tr", [element("th", ["Trials"]), ...columns.map((column) => element("th", heading(column)))])]),
    element("tbody", [...names].map((name) => element("tr", [element("td", [name]), ...columns.map((column) => cell(column, name))]))),
  ]));
}

function keepPins(kept) {
  pins = kept;
  showPins();
  try {
    localStorage.setItem(storageKey, JSON.stringify(pins.map(({ name, trial }) => ({ name, trial }))));
  } catch {
    byId("kept").textContent = "This browser stores nothing, so the pins last only until the page is closed.";
  }
}

// Only their settings are stored, so that they are always worked out on the release on show.
async function restorePins() {
  try {
    pins = JSON.parse(localStorage.getItem(storageKey)) ?? [];
  } catch {
    return;
  }
  for (const pin of [...pins]) {
    await ask("results", pin.trial).then((reply) => reply.json())
      .then(({ figures }) => (pin.figures = figures), (error) => (pin.error = error.message));
    showPins();
  }
}

// What is kept must be what the controls say.
function keeping(action) {
  return async (event) => {
    event.preventDefault();
    try {
      if (shown?.trial !== wanted) throw new Error("These settings have no results yet, so there is nothing to keep.");
      byId("kept").textContent = await action(event.currentTarget, byId("name").value.trim());
    } catch (error) {
      byId("kept").textContent = error.message;
    }
  };
}

byId("pinning").onsubmit = keeping((_, typed) => {
  let name = typed;
  for (let number = pins.length + 1; !name; number += 1) {
    if (!pins.some((pin) => pin.name === `Trial ${number}`)) name = `Trial ${number}`;
  }
  keepPins([...pins.filter((pin) => pin.name !== name), { name, ...shown }]);
  return byId("kept").textContent;
});
byId("link").onclick = keeping(async () => {
  const isCopied = await navigator.clipboard?.writeText(location.href).then(() => true, () => false);
  return `${isCopied ? "Copied" : "Copy this"}: ${location.href}`;
});
for (const button of document.querySelectorAll("[data-save]")) {
  button.onclick = keeping(async ({ dataset }, name) => {
    const reply = await ask(dataset.save, shown.trial, dataset.save === "workbook" ? { name } : {});
    const link = element("a", [], { href: URL.createObjectURL(await reply.blob()), download: setup.stock + dataset.suffix });
    link.click();
    return `Saved ${link.download} among your downloads.`;
  });
}

byId("controls").oninput = ({ target }) => {
  controls.follow(target);
  want(controls.read(), target.type === "text" ? TYPING_MS : 0);
};
byId("controls").addEventListener("keydown", ({ key, target }) => {
  if (key === "Enter" && target.type === "text") want(controls.read());
});
byId("controls").onsubmit = (event) => event.preventDefault();
byId("reset").onclick = () => want(controls.show(""));
byId("results").addEventListener("pick", ({ detail }) => {
  if (controls.toggleYear(detail.name, detail.x)) want(controls.read());
  else {
    fail(new Error("This series' records cannot be left out: its catch must come off the stock."));
    byId("failure").hidden = false;
  }
});
byId("skip").onclick = (event) => {
  event.preventDefault();
  if (!shown) return;
  byId("advice").tabIndex = -1;
  byId("advice").focus();
  byId("advice").scrollIntoView();
};
byId("larger").onclick = ({ target }) => {
  target.ariaPressed = document.body.classList.toggle("is-large");
  watchFigures();
};

// A link is sent as it came, so that a setting which this stock lacks is refused and not passed over.
function openLink() {
  const trial = location.hash.slice(1);
  controls.show(trial);
  want(trial);
}
addEventListener("hashchange", openLink);
openLink();
restorePins();
