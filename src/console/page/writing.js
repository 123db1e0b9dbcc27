// Setting a tag: enter a value, see what will happen, confirm. It is sent once, and never again by itself.
import { byId, setText, valueText } from "./dom.js";
import { ask, Refusal, SILENCE } from "./link.js";

/** @typedef {import("./link.js").Tag} Tag */

const dialog = byId("write", HTMLDialogElement);
const text = byId("write-value", HTMLInputElement);
const choice = byId("write-choice", HTMLSelectElement);
const confirm = byId("write-confirm", HTMLButtonElement);
const cancel = byId("write-cancel", HTMLButtonElement);

const UNKNOWN =
  "The gateway's answer was lost, so the outcome is unknown. Look at the value before you write again.";

/** @type {{ tag: Tag, was: unknown, value?: unknown } | undefined} */
let pending;
let isSending = false;

/**
 * Opens the dialog for a tag whose value is good, and so shows what kind it takes.
 * @param {Tag} tag
 */
export function beginWrite(tag) {
  if (isSending) return dialog.showModal();
  const { value, min, max, unit = "" } = tag;
  pending = { tag, was: value };
  setText(byId("write-title"), `Set ${tag.plc}/${tag.tag}`);
  const limits = [min !== undefined && `from ${min}`, max !== undefined && `up to ${max}`, unit]
    .filter(Boolean);
  setText(byId("write-range"), limits.length > 0 ? `(${limits.join(" ")})` : "");
  choice.hidden = !(text.hidden = typeof value === "boolean");
  choice.value = String(!value);
  text.value = typeof value === "string" ? value : JSON.stringify(value);
  showStep("entry");
  dialog.showModal();
  text.select();
}

/** Calls off a write that has not been sent: what the dialog shows may no longer be so. */
export function cancelWrite() {
  if (pending && !isSending) dialog.close();
  pending = undefined;
}

/** Keeps the old value in the question up to date. */
export function showQuestion() {
  if (!pending || confirm.hidden || isSending) return;
  const { tag, value } = pending;
  const unit = tag.unit ? ` ${tag.unit}` : "";
  const from = tag.error === undefined ? valueText(tag.value) + unit : "an unknown value";
  setText(byId("write-question"), `Change it from ${from} to ${valueText(value, 2000)}${unit}?`);
}

/** @param {"entry" | "question" | "outcome"} step */
function showStep(step, error = "") {
  setText(byId("write-error"), error);
  setText(cancel, step === "outcome" ? "Close" : "Cancel");
  byId("write-entry").hidden = byId("write-next").hidden = step !== "entry";
  byId("write-question").hidden = confirm.hidden = step !== "question";
  showQuestion();
}

/** @param {NonNullable<typeof pending>} write */
function enteredValue({ was, tag: { min = -Infinity, max = Infinity } }) {
  if (typeof was === "boolean") return choice.value === "true";
  if (typeof was === "object") return JSON.parse(text.value);
  const typed = text.value.trim();
  const isNumber = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(typed);
  // JSON carries these as text. So it does very long integers, but those can be written as text too.
  const holdsNumbers = typeof was === "number" ||
    (/^(NaN|-?Infinity)$/.test(String(was)) && isNumber);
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
    return showStep("entry", /** @type {Error} */ (error).message);
  }
  showStep("question");
  // A second Enter must not be taken for a yes.
  cancel.focus();
});

/**
 * Returns why the write failed, if it did.
 * @param {NonNullable<typeof pending>} write
 */
async function send({ tag: { plc, tag }, value }) {
  const { ticket } = await ask("api/ticket", {}, SILENCE).catch(() => ({}));
  if (!ticket || !pending) return "The gateway was not ready. Nothing was sent.";
  try {
    await ask("api/write", { plc, tag, value, ticket });
  } catch (error) {
    // A request that has expired may be a repeat of one that went through.
    return error instanceof Refusal && error.code !== "EXPIRED" ? error.message : UNKNOWN;
  }
}

// The second click of a double click on Review lands here.
confirm.addEventListener("click", async ({ detail }) => {
  if (!pending || isSending || detail > 1) return;
  isSending = confirm.disabled = cancel.disabled = true;
  const failure = await send(pending);
  isSending = confirm.disabled = cancel.disabled = false;
  // With nothing pending, only the user closes the dialog.
  pending = undefined;
  if (failure === undefined) return dialog.close();
  showStep("outcome", failure);
  if (!dialog.open) dialog.showModal();
  cancel.focus();
});

cancel.addEventListener("click", () => dialog.close());
// Escape cannot take back a write that is on its way, and must not seem to.
dialog.addEventListener("cancel", (event) => isSending && event.preventDefault());
