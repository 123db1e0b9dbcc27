// Small helpers. Whatever the gateway sends reaches the page as text, and never as markup.

/**
 * @template {HTMLElement} [Kind=HTMLElement]
 * @param {string} id
 * @param {new () => Kind} [_kind] Only says what kind of element it is.
 * @returns {Kind}
 */
export function byId(id, _kind) {
  return /** @type {Kind} */ (document.getElementById(id));
}

/**
 * Makes an element.
 * @param {string} name
 * @param {string} className
 * @param {...(Node | string)} children
 */
export function make(name, className = "", ...children) {
  const element = document.createElement(name);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/**
 * Sets text only if it differs, so that a selection in it lasts and a screen reader stays quiet.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Replaces only those children that differ, for the same reasons.
 * @param {Element} parent
 * @param {Element[]} children
 */
export function setChildren(parent, children) {
  children.forEach((child, index) => {
    const old = parent.children[index];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.children.length > children.length) parent.lastChild?.remove();
}

/**
 * A value as it is shown, cut short if it is long.
 * @param {unknown} value
 */
export function valueText(value, most = 200) {
  const text = value === null
    ? "–"
    : typeof value === "string"
    ? value || '""'
    : JSON.stringify(value);
  return text.length > most ? `${text.slice(0, most)}…` : text;
}

/**
 * `1 tag`, `1,200 tags`.
 * @param {number} amount
 * @param {string} noun
 */
export function count(amount, noun) {
  return `${amount.toLocaleString("en")} ${noun}${amount === 1 ? "" : "s"}`;
}

/**
 * A length of time in its largest unit.
 * @param {number} ms
 */
export function ageText(ms) {
  const seconds = Math.max(Math.floor(ms / 1000), 0);
  if (seconds < 60) return `${seconds} s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min`;
  return seconds < 86_400 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86_400)} d`;
}

/**
 * The time of day, with the date unless that is today's.
 * @param {number | string} time
 */
export function timeText(time) {
  const date = new Date(time);
  const day = date.toDateString() === new Date().toDateString()
    ? ""
    : `${date.toLocaleDateString()} `;
  return day + date.toLocaleTimeString([], { hourCycle: "h23" });
}
