// Bring the page to what the server shows, and leave alone what the user is doing in it.

const isText = (node) => node.matches("textarea, input:not([type=hidden], [type=checkbox], [type=radio], [type=file])");
export const isEdited = (node) => isText(node) && node.value !== node.defaultValue;

export function morph(node, wanted) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.nodeValue !== wanted.nodeValue) node.nodeValue = wanted.nodeValue;
  } else if (isText(node)) {
    morphText(node, wanted);
  } else if (node.matches("select")) {
    // A choice that is not saved by itself is the user's until its form is sent.
    const value = node.matches("[data-save], [data-show] *") ? wanted.value : node.value;
    copyAttributes(node, wanted);
    if (node.innerHTML !== wanted.innerHTML) node.innerHTML = wanted.innerHTML;
    if (node.value !== value) node.value = value;
  } else if (node.matches("[data-own]")) {
    copyAttributes(node, wanted, ["class", "style", "tabindex", "title"]);
  } else {
    const folds = node.matches("details") && (!wanted.matches("[data-open]") || node.matches("[data-open]"));
    copyAttributes(node, wanted, folds ? ["open"] : node.matches("[data-revealed]") ? ["hidden"] : []);
    morphChildren(node, wanted);
  }
}

// Text that is being typed stays, and so does what it replaces: a save can then tell if that has changed.
function morphText(node, wanted) {
  if (isEdited(node) && node.value !== wanted.defaultValue) {
    node.dataset.now = wanted.dataset.was ?? "";
    copyAttributes(node, wanted, ["value", "data-was", "data-now"]);
    return;
  }
  copyAttributes(node, wanted);
  if (node.defaultValue !== wanted.defaultValue) node.defaultValue = wanted.defaultValue;
  if (node.value !== wanted.defaultValue) node.value = wanted.defaultValue;
}

function copyAttributes(node, wanted, kept = []) {
  for (const { name } of [...node.attributes]) {
    if (!wanted.hasAttribute(name) && !kept.includes(name)) node.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (node.getAttribute(name) !== value && !kept.includes(name)) node.setAttribute(name, value);
  }
}

// Nodes are matched by their ids, or else in their order. None is moved, which would lose the focus.
function morphChildren(parent, wanted) {
  const key = (node) =>
    node.nodeType === Node.ELEMENT_NODE
      ? [node.nodeName, node.getAttribute("id"), node.getAttribute("data-do"), node.getAttribute("type"), node.hasAttribute("data-own")].join()
      : node.nodeName;
  const isPart = (node) => !node.matches?.(".said") && (node.nodeType !== Node.TEXT_NODE || parent.matches("p, span, a, h1, h2, td, th, label, li, summary, strong") || node.nodeValue.trim());
  const present = [...parent.childNodes].filter(isPart);
  const coming = [...wanted.childNodes].filter(isPart);
  const later = coming.map(key);
  for (const child of coming) {
    later.shift();
    while (present.length && key(present[0]) !== key(child) && !later.includes(key(present[0]))) present.shift().remove();
    if (present.length && key(present[0]) === key(child)) morph(present.shift(), child);
    else parent.insertBefore(child, present[0] ?? null);
  }
  for (const node of present) node.remove();
}
