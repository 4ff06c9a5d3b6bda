// The server makes every page. This script sends what the user does, and keeps the page as the server shows it.

import { isEdited, morph } from "./morph.js";
import { showPlots } from "./plots.js";

const status = () => document.getElementById("status");
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const GONE = "The workbench has ended. What you entered before is saved. Start it again to go on.";

// Requests go one at a time, so that a page is never older than a change that was sent before it.
let queue = Promise.resolve();
let pending = 0;
function inTurn(work) {
  document.documentElement.dataset.pending = ++pending;
  queue = queue
    .then(work)
    .catch((error) => announce(error instanceof TypeError ? GONE : String(error), true))
    .finally(() => (document.documentElement.dataset.pending = --pending));
  return queue;
}

let fading;
function announce(text, lasting = false) {
  clearTimeout(fading);
  status().textContent = text;
  status().className = lasting ? "lasting" : "";
  if (!lasting) fading = setTimeout(() => (status().textContent = ""), 1500);
}

async function fetched(address) {
  const answer = await fetch(address);
  if (answer.status === 403) throw new TypeError();
  return new DOMParser().parseFromString(await answer.text(), "text/html");
}

let refreshing = false;
function refresh() {
  if (refreshing) return queue;
  refreshing = true;
  return inTurn(async () => {
    refreshing = false;
    show(await fetched(location.href));
  });
}

function show(page) {
  document.title = page.title;
  morph(document.body, page.body);
  showPlots();
  reveal();
}

// What was read from a dropped file is kept in sight, while the result above it comes in.
let awaited;
function reveal() {
  if (Date.now() < awaited?.until) document.getElementById(awaited.id)?.scrollIntoView({ block: "nearest" });
}

async function go(address, { stay = false, back = false } = {}) {
  const text = document.querySelector("[data-versioned]");
  if (text && isEdited(text) && !confirm("Leave without saving the text?")) {
    return back && history.pushState(null, "", `text?${new URLSearchParams({ file: text.closest("main").dataset.file })}`);
  }
  const page = await fetched(address);
  if (!back) history[stay ? "replaceState" : "pushState"](null, "", address);
  if (stay) return show(page);
  const focused = document.activeElement?.closest("#steps a, #next")?.id;
  document.querySelector("main").replaceChildren();
  show(page);
  opened(focused);
}

function opened(focused) {
  (document.getElementById(focused) ?? document.querySelector("[autofocus]") ?? document.querySelector("main")).focus();
  document.querySelector("form[data-on-opening]")?.requestSubmit();
}

// What an element and those around it say in their data attributes: the file, the level, the key.
function contextOf(node) {
  const data = new FormData();
  for (const name of ["file", "shape", "level", "label", "keys", "kind", "row", "column"]) {
    const holder = node.closest(`[data-${name}]`);
    if (holder) data.set(name, holder.dataset[name]);
  }
  return data;
}

function say(node, text) {
  const place = node.closest("[data-says]") ?? node.querySelector("[data-says]") ?? node.closest("form") ?? node;
  const beside = place.matches(".field, form.card") ? "beforeend" : "afterend";
  const anchor = place.closest(".head, td") ? (place.closest(".head") ?? place.closest("table")) : place;
  const note = Object.assign(document.createElement("p"), { className: "error said", role: "alert", textContent: text });
  anchor.insertAdjacentElement(anchor === place ? beside : "afterend", note);
  note.scrollIntoView({ block: "nearest" });
}

// An upload shows how far it has come, and can be cancelled.
function post(action, data) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", `do/${action}`);
    request.responseType = "json";
    if (data.has("files")) {
      const bar = document.createElement("progress");
      const stop = Object.assign(document.createElement("button"), { textContent: "Cancel", onclick: () => request.abort() });
      announce("Copying… ", true);
      status().append(bar, stop);
      request.upload.onprogress = ({ loaded, total }) => (bar.value = loaded / total);
      request.onloadend = () => announce("");
    }
    request.onload = () => (request.response ? resolve(request.response) : reject(new TypeError()));
    request.onabort = () => resolve({ error: "Cancelled." });
    request.onerror = () => reject(new TypeError());
    request.send(data);
  });
}

function act(action, data, node, { before, after } = {}) {
  return inTurn(async () => {
    before?.();
    const answer = await post(action, data);
    for (const note of document.querySelectorAll(".said")) note.remove();
    if (answer.error) say(node, answer.error);
    after?.(!answer.error);
    if (action === "end") return announce(GONE, true);
    if (answer.go) await go(answer.go);
    else refresh();
  });
}

function save(field, cells) {
  const data = contextOf(field);
  const value = field.value;
  data.set(cells ? "cells" : "value", cells ?? value);
  return act(field.dataset.save, data, field, {
    before: () => data.set("was", field.dataset.was),
    after: (saved) => {
      if (saved && !cells) field.dataset.was = value;
      // What was saved, or refused, gives way to what the file holds.
      if (field.value === value && "defaultValue" in field) field.defaultValue = value;
      if (saved) announce("Saved");
    },
  });
}

function send(zone, files, cells = "") {
  const data = contextOf(zone);
  const limit = Number(document.body.dataset.upload);
  if (files.reduce((sum, file) => sum + file.size, 0) > limit) {
    return say(zone, `One upload may have ${(limit / 2 ** 20).toLocaleString("en")} MiB.\nDrop fewer files at a time.`);
  }
  for (const file of files) data.append("files", file);
  data.set("cells", cells);
  act(zone.dataset.drop, data, zone).then(async () => {
    while (pending) await queue;
    const [key] = JSON.parse(zone.dataset.keys ?? "[]");
    awaited = { id: `reading-${key}`, until: Date.now() + 5000 };
    reveal();
  });
}

const on = (type, selector, handle) =>
  document.addEventListener(type, (event) => {
    const node = event.target.closest?.(selector);
    if (node) handle(node, event);
  });

on("submit", "form", (form, event) => {
  event.preventDefault();
  if (!form.dataset.do || (form.dataset.confirm && !confirm(form.dataset.confirm))) return;
  const data = contextOf(form);
  for (const [name, value] of new FormData(form)) data.set(name, value);
  const text = form.querySelector("[data-versioned]");
  if (text) data.set("was", text.dataset.was);
  act(form.dataset.do, data, form, {
    after: (done) => {
      // The text stays, and a second save is meant to replace what the other one wrote.
      if (text && !done) text.dataset.was = text.dataset.now ?? text.dataset.was;
      else if (text) announce("Saved");
      else if (done && !form.querySelector("[type=checkbox]")) form.reset();
    },
  });
});

on("change", "[data-save]", (field) => save(field));
on("change", "form[data-show]", (form) => {
  const query = new URLSearchParams([...new FormData(form)].filter(([, value]) => value));
  inTurn(() => go(`${form.getAttribute("action")}?${query}`, { stay: true }));
});
on("change", "[data-fills]", (select) => {
  document.getElementById(select.dataset.fills).value = select.selectedOptions[0].dataset.fill ?? "";
});
on("change", "input[type=file]", (input) => {
  send(input.closest("[data-drop]"), [...input.files]);
  input.value = "";
});

on("paste", "[data-row], [data-drop=attach] input", (field, event) => {
  const text = event.clipboardData.getData("text/plain");
  if (!/[\t\n]/.test(text.trim())) return;
  event.preventDefault();
  if (field.dataset.row) save(field, text);
  else send(field.closest("[data-drop]"), [], text);
});

let over;
function hover(zone) {
  over?.removeAttribute("data-over");
  (over = zone)?.setAttribute("data-over", "");
}
// A file that misses its place must not be opened by the browser, in the place of this page.
document.addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  hover(event.target.closest?.("[data-drop]"));
  event.dataTransfer.dropEffect = over ? "copy" : "none";
});
document.addEventListener("dragleave", () => hover());
document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  hover();
  const zone = event.target.closest?.("[data-drop]");
  if (zone) send(zone, [...event.dataTransfer.files]);
});

on("keydown", "[data-row]", (cell, event) => {
  const step = { Enter: event.shiftKey ? -1 : 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step || event.altKey || event.isComposing) return;
  event.preventDefault();
  const row = Number(cell.dataset.row) + step;
  const at = (row, column) => document.getElementById(`cell-${row}-${column}`);
  if (step > 0 && !at(row, 0) && isEdited(cell)) addRow(cell.closest("tr"), row);
  // From the last row, Enter goes to the beginning of a new one.
  const next = at(row, event.key === "Enter" && !at(row + 1, 0) ? 0 : cell.dataset.column) ?? cell;
  next.focus();
  next.select();
});

// The next empty row, at once, so that no key is lost while the last one is saved.
function addRow(last, row) {
  const added = Object.assign(last.cloneNode(true), { id: `row-${row}` });
  for (const cell of added.querySelectorAll("[data-row]")) {
    Object.assign(cell, { id: `cell-${row}-${cell.dataset.column}`, value: "", defaultValue: "" });
    Object.assign(cell.dataset, { row, was: "" });
  }
  last.after(added);
}

on("keydown", "[data-save]", (field, event) => {
  if (event.key === "Escape" && isEdited(field)) field.value = field.defaultValue;
});

on("click", "a[href]:not([target])", (link, event) => {
  if (event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const address = link.getAttribute("href");
  if (address.startsWith("#")) document.getElementById(address.slice(1))?.focus();
  else inTurn(() => go(address, { stay: link.matches("[data-stay], .tabs a") }));
});
on("click", "[data-back]", () => history.back());
on("click", "[data-reveal]", (button) => {
  const row = document.getElementById(button.dataset.reveal);
  row.hidden = false;
  row.querySelector("input:not([type=hidden])").focus();
});
document.addEventListener("toggle", showPlots, true);

for (const type of ["wheel", "keydown", "pointerdown"]) addEventListener(type, () => (awaited = undefined));
addEventListener("popstate", () => inTurn(() => go(location.href, { back: true })));
// Another program may have changed a file meanwhile.
addEventListener("focus", refresh);
addEventListener("beforeunload", (event) => {
  if ([...document.querySelectorAll("[data-save], [data-versioned]")].some(isEdited)) event.preventDefault();
});

async function follow() {
  for (;;) {
    const { changes } = document.body.dataset;
    // A browser allows a server few connections, so a tab out of sight holds none open.
    if (document.hidden) {
      await Promise.race([pause(60_000), new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }))]);
      await refresh();
      continue;
    }
    try {
      const count = await (await fetch(`changes?after=${changes}`)).json();
      while (pending) await queue;
      if (count > Number(document.body.dataset.changes)) await refresh();
    } catch {
      announce(GONE, true);
      await pause(3000);
    }
  }
}

setInterval(() => "busy" in document.body.dataset && !pending && !document.hidden && refresh(), 500);
document.documentElement.dataset.pending = 0;
showPlots();
opened();
follow();
