/** The most levels that a param may nest. Far deeper, code that walks it runs out of stack. */
export const MAX_JSON_DEPTH = 128;

/** A frame's param as a value. One that is not JSON, or is too deep, is handed over as its text. */
export function parseParam(param: string | undefined): unknown {
  if (param === undefined || isTooDeep(param)) return param;
  try {
    return JSON.parse(param);
  } catch {
    return param;
  }
}

/** Whether the brackets of `json` nest deeper than {@link MAX_JSON_DEPTH}. */
export function isTooDeep(json: string): boolean {
  if (json.length <= 2 * MAX_JSON_DEPTH || json[0] === '"') return false;
  let depth = 0;
  let inString = false;
  for (let at = 0; at < json.length; at++) {
    const char = json[at];
    if (char === '"') inString = !inString;
    else if (inString) at += char === "\\" ? 1 : 0;
    else if (char === "]" || char === "}") depth--;
    else if ((char === "[" || char === "{") && ++depth > MAX_JSON_DEPTH) return true;
  }
  return false;
}
