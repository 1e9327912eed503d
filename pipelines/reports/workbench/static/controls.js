// The controls of controls.py: from what is typed to changes in the form of Project.fit.
"use strict";

const tidy = (number) => Number(number.toPrecision(12));
const pieces = (text, between) => text.split(between).filter((piece) => piece.trim());

// A comma is refused, since 1,500 is read differently in Ontario and in Quebec.
function toNumber(text, scale) {
  if (!/^-?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text.trim())) {
    throw new Error(`"${text.trim()}" is not a number. Write it with a point and no commas, such as 0.25.`);
  }
  return tidy(Number(text) * scale);
}

// For each kind: a setting as text, and text as a setting. A setting of null is removed.
const KINDS = {
  number: {
    write: (value, { scale }) => (value === null ? "" : String(tidy(value / scale))),
    read: (text, { scale, if_blank }) => (if_blank && !text ? null : toNumber(text, scale)),
  },
  catches: {
    write: () => "",
    read: (text, { scale, entries }) => {
      const amounts = pieces(text, /,?\s+/).map((piece) => toNumber(piece, scale));
      const areas = entries.filter((entry) => !entry.catch).length;
      if (areas > 1 && amounts.length !== areas) throw new Error(`give ${areas} numbers, one for each area.`);
      return entries.map((entry) => ({ ...entry, catch: entry.catch ?? (areas > 1 ? amounts.shift() : amounts) }));
    },
  },
  years: {
    write: (years) => (years === "all" ? years : years.join(", ")),
    read: (text) => (text === "all" ? text : pieces(text, /[\s,]+/).map((piece) => toNumber(piece, 1))),
  },
  points: {
    write: (points, { scale }) => points.map(({ abundance, f }) => `${tidy(abundance / scale)}: ${f}`).join(", "),
    read: (text, { scale }) => pieces(text, ",").map((pair) => {
      const [abundance, f = ""] = pair.split(":");
      return { abundance: toNumber(abundance, scale), f: toNumber(f, 1) };
    }),
  },
  choice: { write: (name) => name, read: (name, { options }) => structuredClone(options[name][1]) },
  kept: { write: () => "yes", read: () => null },
};

// A trial is a query string of the controls that differ from the published settings.
class Controls {
  constructor(form, controls) {
    const boxes = new Map([...form.querySelectorAll(".control")].map((box) => [box.dataset.name, box]));
    this.byName = new Map(controls.map((control) => {
      const box = boxes.get(control.name);
      const published = KINDS[control.kind].write(control.value, control);
      return [control.name, { ...control, box, published, field: box.querySelector("input, select") }];
    }));
  }

  text({ kind, field }) {
    return kind === "kept" ? (field.checked ? "yes" : "no") : field.value.trim();
  }

  set({ kind, field }, text) {
    if (kind === "kept") field.checked = text === "yes";
    else field.value = text;
  }

  applies({ forms, path }, trial) {
    const choice = this.byName.get(path.slice(0, -1).join("."));
    return !forms.length || !choice || forms.includes(trial.get(choice.name) ?? choice.published);
  }

  show(query) {
    const trial = new URLSearchParams(query);
    for (const control of this.byName.values()) this.set(control, trial.get(control.name) ?? control.published);
    return this.read();
  }

  // A slider, or the box for a whole series, writes in its control's own field.
  follow(input) {
    const control = this.byName.get(input.closest(".control").dataset.name);
    if (input.type === "range") this.set(control, input.value);
    if (input.matches(".all")) this.set(control, input.checked ? "all" : "");
  }

  toggleYear(name, year) {
    const control = this.byName.get(name);
    if (!control) return false;
    const years = new Set(this.text(control).match(/\d+/g)?.map(Number));
    if (this.text(control) !== "all" && !years.delete(year)) years.add(year);
    this.set(control, [...years].sort().join(", "));
    return true;
  }

  // The trial that the controls now show. It also marks those that are changed, and hides those not in use.
  read() {
    const trial = new URLSearchParams();
    for (const control of this.byName.values()) {
      const text = this.text(control);
      control.box.hidden = !this.applies(control, trial);
      const isChanged = !control.box.hidden && text !== control.published;
      if (isChanged) trial.set(control.name, text);
      control.box.classList.toggle("changed", isChanged);
      control.field.removeAttribute("aria-invalid");
      for (const slider of control.box.querySelectorAll("[type=range]")) slider.value = text;
      for (const all of control.box.querySelectorAll(".all")) all.checked = text === "all";
    }
    return trial.toString();
  }

  changes(query) {
    const [trial, changes] = [new URLSearchParams(query), Object.create(null)];
    for (const [name, text] of trial) {
      const control = this.byName.get(name);
      if (!control || (control.kind === "choice" && !Object.hasOwn(control.options, text))) {
        throw new Error(`This stock has no control for ${name} = ${text}.`);
      }
    }
    for (const control of this.byName.values()) {
      if (!trial.has(control.name) || !this.applies(control, trial)) continue;
      let value;
      try {
        value = KINDS[control.kind].read(trial.get(control.name), control);
      } catch (error) {
        throw Object.assign(new Error(`${control.label}: ${error.message}`), { field: control.field });
      }
      if (value === null) (changes.remove ??= []).push(control.path.join("."));
      else control.path.slice(0, -1).reduce((table, key) => (table[key] ??= Object.create(null)), changes)[control.path.at(-1)] = value;
    }
    return changes;
  }
}
