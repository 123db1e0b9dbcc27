// The list of tags. Only the rows in view exist, so 10,000 tags cost no more than twenty.
import { ageText, byId, count, make, setText, valueText } from "./dom.js";

/** @typedef {import("./link.js").Tag} Tag */

const box = byId("tags");
const space = byId("tag-space");
const search = byId("search", HTMLInputElement);
const onlyBad = byId("only-bad", HTMLInputElement);

/** A name that is too long is cut in the middle, since tags tend to differ at their ends. */
const NAME_END = 10;
const LONG_NAME = 24;

function makeRow() {
  const name = make("span", "name", make("span"), make("span"));
  return make("div", "tag", name, make("span"), make("span"), make("span"), make("span"));
}

/** The searchable list, with one chosen tag. */
export class TagList {
  /** @type {Tag | undefined} */
  chosen;
  /** @type {Tag[]} */
  #all = [];
  /** @type {string[]} What each of them is searched by. */
  #words = [];
  /** @type {Tag[]} */
  #found = [];
  #isLive = false;
  #now = 0;
  #onChosen;

  /** @param {(tag: Tag | undefined) => void} onChosen */
  constructor(onChosen) {
    this.#onChosen = onChosen;
    for (const control of [search, onlyBad]) {
      control.addEventListener("input", () => (box.scrollTop = 0, this.#filter(), this.#draw()));
    }
    search.addEventListener("keydown", (event) => {
      if (event.key !== "ArrowDown" && event.key !== "Enter") return;
      event.preventDefault();
      box.focus();
      this.#choose(0);
    });
    addEventListener("resize", () => this.#draw());
    box.addEventListener("scroll", () => this.#draw());
    box.addEventListener("keydown", (event) => this.#move(event));
    box.addEventListener(
      "click",
      ({ clientY }) =>
        this.#choose(Math.floor((clientY - space.getBoundingClientRect().top) / this.#rowHeight)),
    );
    addEventListener("keydown", (event) => {
      if (event.key !== "/" || event.target instanceof HTMLInputElement) return;
      event.preventDefault();
      search.select();
    });
  }

  get #rowHeight() {
    return parseFloat(getComputedStyle(box).getPropertyValue("--row"));
  }

  /**
   * Takes a new list. The tag of the same name stays chosen.
   * @param {Tag[]} tags
   */
  define(tags) {
    this.#all = tags;
    this.#words = tags.map(({ plc, tag, address }) => `${plc}/${tag} ${address}`.toLowerCase());
    const same = tags.find(({ plc, tag }) => plc === this.chosen?.plc && tag === this.chosen.tag);
    this.#filter();
    this.#onChosen(
      this.chosen = same ??
        tags.find(({ value, writable }) => typeof value === "number" && !writable) ?? tags[0],
    );
  }

  /**
   * @param {number} now By the gateway's clock.
   * @param {boolean} isLive
   */
  show(now, isLive) {
    this.#now = now;
    this.#isLive = isLive;
    if (onlyBad.checked) this.#filter();
    this.#draw();
  }

  #filter() {
    const wanted = search.value.toLowerCase().split(/\s+/);
    this.#found = this.#all.filter(({ error }, index) =>
      (!onlyBad.checked || error !== undefined) &&
      wanted.every((word) => this.#words[index].includes(word))
    );
    const share = this.#found.length < this.#all.length
      ? `${this.#found.length.toLocaleString("en")} of `
      : "";
    setText(byId("tag-count"), share + count(this.#all.length, "tag"));
  }

  /** @param {KeyboardEvent} event */
  #move(event) {
    const page = Math.floor(box.clientHeight / this.#rowHeight);
    const step = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: page,
      PageUp: -page,
      End: Infinity,
      Home: -Infinity,
    }[event.key];
    if (step === undefined) return;
    event.preventDefault();
    const at = this.chosen ? this.#found.indexOf(this.chosen) : -1;
    this.#choose(Math.max(Math.min(at + step, this.#found.length - 1), 0));
  }

  /** @param {number} index */
  #choose(index) {
    if (!this.#found[index]) return;
    const height = this.#rowHeight;
    box.scrollTop = Math.min(
      Math.max(box.scrollTop, (index + 1) * height - box.clientHeight),
      index * height,
    );
    this.#onChosen(this.chosen = this.#found[index]);
    this.#draw();
  }

  #draw() {
    const height = this.#rowHeight;
    space.style.height = `${this.#found.length * height}px`;
    const first = Math.max(Math.floor(box.scrollTop / height) - 5, 0);
    const inView = this.#found.slice(first, first + Math.ceil(box.clientHeight / height) + 10);
    while (space.children.length > inView.length) space.lastChild?.remove();
    box.removeAttribute("aria-activedescendant");
    inView.forEach((tag, slot) => {
      const row = /** @type {HTMLElement} */ (space.children[slot] ??
        space.appendChild(makeRow()));
      const quality = !this.#isLive ? "unknown" : tag.error === undefined ? "good" : "bad";
      const name = `${tag.plc}/${tag.tag}`;
      const letters = [...name];
      const end = letters.length > LONG_NAME ? letters.splice(-NAME_END) : [];
      const cells = [
        letters.join(""),
        end.join(""),
        valueText(tag.value, 60),
        tag.unit ?? "",
        quality,
        this.#isLive ? ageText(this.#now - tag.time) : "–",
      ];
      row.querySelectorAll("span:not(.name)").forEach((cell, index) => setText(cell, cells[index]));
      const place = first + slot;
      Object.assign(row, {
        id: `tag-${place}`,
        role: "option",
        title: tag.error ?? name,
        ariaSelected: String(tag === this.chosen),
      });
      Object.assign(row, {
        ariaPosInSet: String(place + 1),
        ariaSetSize: String(this.#found.length),
      });
      row.classList.toggle("wrong", quality === "bad");
      row.style.translate = `0 ${place * height}px`;
      if (tag === this.chosen) box.setAttribute("aria-activedescendant", row.id);
    });
  }
}
