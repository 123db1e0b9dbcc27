import { show } from "../../../actors/errors.ts";

const MAX_TAGS = 200_000;
const MAX_REMARKS = 1_000;

/** Something to say about one line of a tag list. */
interface Remark {
  line: number;
  message: string;
}

/** What a tag list holds. */
export interface TagList {
  /** The tags. Their settings have the keys of the gateway file, and are not yet checked. */
  rows: { line: number; name: string; settings: Record<string, string> }[];
  /** What must be mended before the list is used. */
  mistakes: Remark[];
  /** What was left out, changed or assumed. */
  notes: Remark[];
}

/** Ends the reading of a file of which nothing more can be trusted. It becomes a mistake. */
export class Unreadable extends Error {
  constructor(readonly line: number, message: string) {
    super(message);
  }
}

/** Gathers a {@link TagList}, and holds the rules that all formats share. */
export class Findings {
  readonly #rows = new Map<string, TagList["rows"][number]>();
  readonly #mistakes: Remark[] = [];
  readonly #notes: Remark[] = [];

  mistake(line: number, message: string): void {
    this.#mistakes.push({ line, message });
  }

  note(line: number, message: string): void {
    this.#notes.push({ line, message });
  }

  tag(line: number, name: string, settings: Record<string, string>): void {
    if (!name) return this.mistake(line, "the row has no name. Give it one, or remove it.");
    const first = this.#rows.get(name);
    if (first) {
      return this.mistake(line, `${show(name)} is on line ${first.line} too. Rename one of them.`);
    }
    if (this.#rows.size === MAX_TAGS) {
      throw new Unreadable(line, `the list is over the limit of ${MAX_TAGS} tags. Split it.`);
    }
    this.#rows.set(name, { line, name, settings });
  }

  /** A tag from another program's export: never writable, and its name made fit for a URL. */
  exportedTag(line: number, name: string, settings: { address: string; type?: string }): void {
    const level = name.replaceAll("/", "_");
    if (level !== name) {
      this.note(line, `${show(name)} is named ${show(level)}: a slash would split its URL.`);
    }
    this.tag(line, level, settings);
  }

  result(): TagList {
    if (this.#rows.size + this.#mistakes.length === 0) {
      this.mistake(1, "the file holds no tags. Add a row for each.");
    }
    return {
      rows: [...this.#rows.values()],
      mistakes: firstOf(this.#mistakes, "mistakes"),
      notes: firstOf(this.#notes, "notes"),
    };
  }
}

function firstOf(remarks: Remark[], kind: string): Remark[] {
  const sorted = remarks.toSorted((a, b) => a.line - b.line);
  if (sorted.length <= MAX_REMARKS) return sorted;
  const message = `more ${kind} from here on are not listed: ${sorted.length - MAX_REMARKS}.`;
  return [...sorted.slice(0, MAX_REMARKS), { line: sorted[MAX_REMARKS].line, message }];
}
