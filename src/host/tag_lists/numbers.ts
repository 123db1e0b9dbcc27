// Numbers as spreadsheets write them in any locale: 1.5, 1,5, 1.234,5, 1 234.5, 1'234.5.

/** What stands before the fraction. */
export type DecimalMark = "." | ",";

const MARKS = [".", ","] as const;
const FORMS = {
  ".": /^[-+]?(\d*|[1-9]\d{0,2}([,\s'’]\d{3})+)(\.\d+)?(e[-+]?\d+)?$/i,
  ",": /^[-+]?(\d*|[1-9]\d{0,2}([.\s'’]\d{3})+)(,\d+)?(e[-+]?\d+)?$/i,
};
const MAX_LENGTH = 64;

/** The number with a decimal point and no grouping, if it can be read with `mark`. */
export function readWith(mark: DecimalMark, written: string): string | undefined {
  const text = written.replace("\u2212", "-");
  if (text.length > MAX_LENGTH || !/\d/.test(text) || !FORMS[mark].test(text)) return undefined;
  return text.replace(mark === "." ? /[,\s'’]/g : /[.\s'’]/g, "").replace(",", ".");
}

/** What the text can mean: nothing, one number, or two, as `1.234` can. */
export function readingsOf(text: string): string[] {
  return [...new Set(MARKS.flatMap((mark) => readWith(mark, text) ?? []))];
}

/** The mark that a file's numbers show, if some can be read in only one way and those agree. */
export function markShownBy(numbers: string[]): DecimalMark | undefined {
  const shown = new Set<DecimalMark>();
  for (const text of numbers) {
    const possible = MARKS.filter((mark) => readWith(mark, text) !== undefined);
    if (possible.length === 1) shown.add(possible[0]);
  }
  return shown.size === 1 ? [...shown][0] : undefined;
}
