// The server makes every page. This sends it changes, and keeps the page as the server shows it.

import { isEdited, morph } from "./morph.js";
import { showPlots } from "./plots.js";

const status = () => document.getElementById("status");
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const GONE = "The workbench has ended. What you entered before is saved. Start it again to go on.";

// Requests go one at a time, so that a page is never older than a change that was sent before it.
let queue = Promise.resolve();
let pending = 0;
export function inTurn(work) {
  document.documentElement.dataset.pending = ++pending;
  queue = queue
    .then(work)
    .catch((error) => announce(error instanceof TypeError ? GONE : String(error), true))
    .finally(() => (document.documentElement.dataset.pending = --pending));
  return queue;
}

let fading;
export function announce(text, lasting = false) {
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
export function refresh() {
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
  // The figures are seen first, as a plot takes longer to draw.
  requestAnimationFrame(() => setTimeout(showPlots));
  reveal();
}

// What was read from a dropped file is kept in sight, while the result above it comes in.
let awaited;
function reveal() {
  if (Date.now() < awaited?.until) document.getElementById(awaited.id)?.scrollIntoView({ block: "nearest" });
}

for (const type of ["wheel", "keydown", "pointerdown"]) addEventListener(type, () => (awaited = undefined));

export async function go(address, { stay = false, back = false } = {}) {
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
export function contextOf(node) {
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

export function act(action, data, node, { before, after } = {}) {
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

export function save(field, cells) {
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

export function send(zone, files, cells = "") {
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

export function start() {
  setInterval(() => "busy" in document.body.dataset && !pending && !document.hidden && refresh(), 500);
  document.documentElement.dataset.pending = 0;
  showPlots();
  opened();
  follow();
}
