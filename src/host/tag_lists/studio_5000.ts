// The tag export of Studio 5000 and RSLogix 5000.
import { show } from "../../../actors/errors.ts";
import type { Findings } from "./findings.ts";
import { keyOf, type Table } from "./table.ts";

const HEADINGS = ["type", "scope", "name"];
const COMMENTS = ["comment", "rcomment", "textbox", "remark"];

/** Whether these are the headings of a Studio 5000 export. */
export function isStudioHeader(headings: string[]): boolean {
  return HEADINGS.every((heading) => headings.map(keyOf).includes(heading));
}

/** Whether the cells are one of the remarks or the version that start an export. */
export function isStudioPreamble([first]: string[]): boolean {
  return /^(remark\b|\d+[.,]\d+$)/i.test(first);
}

/**
 * Spells the escape `$"` as `$Q`, so that it does not end its cell. Only descriptions have escapes,
 * and those are not kept, so none needs decoding.
 */
export function withoutEscapedQuotes(text: string): string {
  return text.replace(/\$\$|\$"(?![",;\t\n]|$)/g, (escape) => escape === "$$" ? escape : "$Q");
}

/** Reads the rows of a Studio 5000 export. */
export function readStudio({ header, rows }: Table, findings: Findings): void {
  const headings = header.cells.map(keyOf);
  const columns = HEADINGS.map((heading) => headings.indexOf(heading));
  const attributesAt = headings.indexOf("attributes");
  const comments: number[] = [];
  for (const { line, cells } of rows) {
    const [type, scope, name] = columns.map((at) => cells[at] ?? "");
    const kind = keyOf(type);
    // Each program's tags, and the rung comments, can have a header of their own.
    if (kind === "type" && keyOf(scope) === "scope") continue;
    if (COMMENTS.includes(kind)) {
      comments.push(line);
    } else if (kind !== "tag" && kind !== "alias") {
      findings.mistake(line, `a row of type ${show(type)} is not known. A tag is TAG or ALIAS.`);
    } else {
      const address = scope && name ? `Program:${scope}.${name}` : name;
      // Unquoted attributes spread over the cells after theirs.
      const why = whyUnreadable(scope, attributesAt < 0 ? "" : cells.slice(attributesAt).join());
      if (why) findings.note(line, `${show(name)} is left out: ${why}.`);
      else findings.exportedTag(line, address, { address });
    }
  }
  if (comments.length > 0) {
    const lines = comments.length === 1
      ? "this row is a comment"
      : `${comments.length} rows from here to line ${comments.at(-1)} are comments`;
    findings.note(comments[0], `${lines}, and left out.`);
  }
}

function whyUnreadable(scope: string, attributes: string): string | undefined {
  if (/:AOI$/i.test(scope)) return "it belongs to the definition of an Add-On Instruction";
  if (/ExternalAccess\s*:=\s*None/i.test(attributes)) return "its External Access is None";
  if (/Usage\s*:=\s*InOut/i.test(attributes)) return "an InOut parameter only refers to a tag";
  return undefined;
}
