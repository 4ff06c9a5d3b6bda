// What the user does: each key, click, paste and drop, by the attributes of the element that it meets.

import { isEdited } from "./morph.js";
import { showPlots } from "./plots.js";
import { act, announce, contextOf, go, inTurn, refresh, save, send, start } from "./session.js";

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
  // After a key's short cut the focus is still in a field, which must be saved first.
  if (document.activeElement.matches("[data-save]")) document.activeElement.blur();
  const address = link.getAttribute("href");
  if (address.startsWith("#")) document.getElementById(address.slice(1))?.focus();
  else inTurn(() => go(address, { stay: link.matches("[data-stay], .tabs a") }));
});
// Each browser has its own keys for these. Alt alone does it in all.
on("keydown", "body", (body, event) => {
  const target = event.altKey && !event.ctrlKey && body.querySelector(`[accesskey="${CSS.escape(event.key)}"]`);
  if (!target) return;
  event.preventDefault();
  target.click();
});
on("click", "[data-back]", () => history.back());
on("click", "[data-reveal]", (button) => {
  const row = document.getElementById(button.dataset.reveal);
  row.hidden = false;
  row.querySelector("input:not([type=hidden])").focus();
});
document.addEventListener("toggle", showPlots, true);

addEventListener("popstate", () => inTurn(() => go(location.href, { back: true })));
// Another program may have changed a file meanwhile.
addEventListener("focus", refresh);
addEventListener("beforeunload", (event) => {
  if ([...document.querySelectorAll("[data-save], [data-versioned]")].some(isEdited)) event.preventDefault();
});

start();
