import { Buffer } from "node:buffer";
import type { Cell } from "../../../actors/messages.ts";
import { isoTime } from "../../../actors/tag_json.ts";

const COPY_ESCAPES: Record<string, string> = {
  "\\": "\\\\",
  "\t": "\\t",
  "\n": "\\n",
  "\r": "\\r",
};

function copyText(cell: Cell): string {
  if (typeof cell === "string") {
    return /[\\\t\n\r]/.test(cell)
      ? cell.replace(/[\\\t\n\r]/g, (found) => COPY_ESCAPES[found])
      : cell;
  }
  if (typeof cell !== "object") return String(cell);
  if (cell === null) return "\\N";
  return cell instanceof Date
    ? isoTime(cell.getTime())
    : `\\\\x${Buffer.from(cell).toString("hex")}`;
}

/** Rows in the text format of COPY, in pieces that the server can start on. */
export function* copyChunks(rows: readonly (readonly Cell[])[]): Generator<Buffer> {
  let text = "";
  for (const row of rows) {
    for (let index = 0; index < row.length; index++) {
      text += copyText(row[index]) + (index < row.length - 1 ? "\t" : "\n");
    }
    if (text.length < 65_536) continue;
    yield Buffer.from(text);
    text = "";
  }
  if (text) yield Buffer.from(text);
}
