// Setting a tag: enter a value, see what will happen, confirm. It is sent once, and never again by itself.
import { byId, setText, valueText } from "./dom.js";
import { ask, Refusal } from "./link.js";

/** @typedef {import("./link.js").Tag} Tag */

const dialog = byId("write", HTMLDialogElement);
const text = byId("write-value", HTMLInputElement);
const choice = byId("write-choice", HTMLSelectElement);
const confirm = byId("write-confirm", HTMLButtonElement);

/** @type {{ tag: Tag, was: unknown, value?: unknown } | undefined} */
let pending;

/**
 * Opens the dialog for a tag whose value is good, and so shows what kind it takes.
 * @param {Tag} tag
 */
export function beginWrite(tag) {
  const { value, min, max, unit = "" } = tag;
  pending = { tag, was: value };
  setText(byId("write-title"), `Set ${tag.plc}/${tag.tag}`);
  const limits = [min !== undefined && `from ${min}`, max !== undefined && `up to ${max}`, unit]
    .filter(Boolean);
  setText(byId("write-range"), limits.length > 0 ? `(${limits.join(" ")})` : "");
  choice.hidden = !(text.hidden = typeof value === "boolean");
  choice.value = String(!value);
  text.value = typeof value === "string" ? value : JSON.stringify(value);
  showStep("", "");
  dialog.showModal();
  text.select();
}

/** Calls off a write that has not been sent: what the dialog shows may no longer be so. */
export function cancelWrite() {
  if (!confirm.disabled) dialog.close();
}

/**
 * @param {string} question Empty while the value is being entered.
 * @param {string} error
 */
function showStep(question, error) {
  setText(byId("write-question"), question);
  setText(byId("write-error"), error);
  byId("write-entry").hidden = byId("write-next").hidden = question !== "";
  confirm.hidden = question === "";
}

/** @param {NonNullable<typeof pending>} write */
function enteredValue({ was, tag: { min = -Infinity, max = Infinity } }) {
  if (typeof was === "boolean") return choice.value === "true";
  if (typeof was === "object") return JSON.parse(text.value);
  const typed = text.value.trim();
  const isNumber = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(typed);
  // JSON carries NaN and very long integers as text, so such text stands for a number.
  const holdsNumbers = typeof was === "number" ||
    (/^(NaN|-?Infinity|-?\d{16,})$/.test(String(was)) && isNumber);
  if (!holdsNumbers) return text.value;
  if (!isNumber) throw new Error("Give a number, with a decimal point and no separators.");
  if (Number(typed) < min || Number(typed) > max) throw new Error("That is outside its range.");
  return /^-?\d+$/.test(typed) && !Number.isSafeInteger(Number(typed)) ? typed : Number(typed);
}

dialog.addEventListener("submit", (event) => {
  event.preventDefault();
  if (!pending) return;
  try {
    pending.value = enteredValue(pending);
  } catch (error) {
    return showStep("", /** @type {Error} */ (error).message);
  }
  const unit = pending.tag.unit ? ` ${pending.tag.unit}` : "";
  showStep(
    `Change it from ${valueText(pending.tag.value)}${unit} to ${
      valueText(pending.value, 2000)
    }${unit}?`,
    "",
  );
  // A second Enter must not be taken for a yes.
  byId("write-cancel").focus();
});

// The second click of a double click on Review lands here.
confirm.addEventListener("click", async ({ detail }) => {
  if (!pending || detail > 1) return;
  const { tag: { plc, tag }, value } = pending;
  confirm.disabled = true;
  try {
    await ask("api/write", { plc, tag, value });
    dialog.close();
  } catch (error) {
    const unknown =
      "The gateway did not answer, so the outcome is unknown. Look at the value before you write again.";
    showStep("", error instanceof Refusal ? error.message : unknown);
    if (!dialog.open) dialog.showModal();
  } finally {
    confirm.disabled = false;
  }
});

byId("write-cancel").addEventListener("click", () => dialog.close());
