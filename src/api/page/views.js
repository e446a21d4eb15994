// Small parts of the page. Text reaches it as text nodes and never as markup.

export const byId = (id) => document.getElementById(id);

// Children that are null, undefined or false are left out.
export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.flat().filter((child) => child != null && child !== false));
  return made;
}

// What stays the same is left alone, so that a selection and the focus survive each refresh.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function setChildren(parent, children) {
  children.forEach((child, place) => {
    const old = parent.children[place];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.children.length > children.length) parent.lastElementChild.remove();
}

export const badge = (text, tone = "") => element("span", `badge ${tone}`, text);

// A second, fainter line.
export function detail(...parts) {
  const shown = parts.filter(Boolean).flatMap((part) => [" · ", part]).slice(1);
  return element("div", "quiet", shown);
}

export function button(text, label, onClick) {
  const made = element("button", "", text);
  made.type = "button";
  made.ariaLabel = label;
  made.addEventListener("click", onClick);
  return made;
}

// Leads to the look-up of `subject`. Nothing, if there is none.
export function link(subject, className = "") {
  if (!subject) return null;
  const made = element("a", className, subject);
  made.href = `#${new URLSearchParams({ explain: subject })}`;
  return made;
}
