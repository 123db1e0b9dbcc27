// The rules of docs/database-queries.md over plain arrays. It shares no code with src/.
// A field is a list here: the column, then the steps into JSON.

const isNumber = (value) => typeof value === "number" || typeof value === "bigint";
const kindOf = (value) =>
  isNumber(value) ? "number" : value instanceof Date ? "date" : typeof value;

/** What a row holds at a field, or null. */
export function valueOf(row, field) {
  let value = row;
  for (const step of field) {
    const fits = typeof step === "number"
      ? Array.isArray(value)
      : value !== null && typeof value === "object" && !Array.isArray(value);
    value = fits && Object.hasOwn(value, step) ? value[step] : null;
  }
  return value;
}

function compare(left, right) {
  if (typeof left !== "string") return left < right ? -1 : left > right ? 1 : 0;
  const [one, other] = [left, right].map((text) => Array.from(text, (c) => c.codePointAt(0)));
  const at = one.findIndex((code, index) => code !== other[index]);
  return at < 0 || at >= other.length ? one.length - other.length : one[at] - other[at];
}

const comparison = (test) => (held, given) =>
  held !== null && kindOf(held) === kindOf(given) && test(compare(held, given));

// The regular expressions of JavaScript fold case as Unicode says.
const search = (start, end, wanted = true) => (held, given) => {
  const letters = Array.from(given, (c) => `\\u{${c.codePointAt(0).toString(16)}}`).join("");
  return typeof held === "string" && new RegExp(start + letters + end, "iu").test(held) === wanted;
};

const OPERATORS = {
  "=": (held, given) => given === null ? held === null : comparison((c) => c === 0)(held, given),
  "<>": (held, given) => given === null ? held !== null : comparison((c) => c !== 0)(held, given),
  ">": comparison((c) => c > 0),
  ">=": comparison((c) => c >= 0),
  "<": comparison((c) => c < 0),
  "<=": comparison((c) => c <= 0),
  contains: search("", ""),
  notcontains: search("", "", false),
  startswith: search("^", ""),
  endswith: search("", "$"),
  between: (held, [low, high]) => OPERATORS[">="](held, low) && OPERATORS["<="](held, high),
  in: (held, list) => list.some((given) => OPERATORS["="](held, given)),
};

/** A filter is `{ field, operator, value }`, or a list of filters and the words between them. */
function matches(row, filter) {
  if (!Array.isArray(filter)) {
    return OPERATORS[filter.operator](valueOf(row, filter.field), filter.value);
  }
  const or = filter.indexOf("or");
  if (or >= 0) return matches(row, filter.slice(0, or)) || matches(row, filter.slice(or + 1));
  return filter.every((part) => part === "and" || matches(row, part));
}

const RANKS = { number: 0, date: 0, string: 1, boolean: 2, object: 3 };

function ascending(left, right) {
  const [one, other] = [left, right].map((value) => RANKS[kindOf(value)]);
  return one - other || (one === RANKS.object ? 0 : compare(left, right));
}

/** The rows that a query gives. `order` is a list of `{ field, descending }`. */
export function query(rows, { filter, order, offset, limit }) {
  const terms = [...order, { field: ["id"], descending: order.at(-1)?.descending }];
  const inOrder = (left, right) =>
    terms.map(({ field, descending }) =>
      ascending(valueOf(left, field), valueOf(right, field)) * (descending ? -1 : 1)
    ).find(Boolean) ?? 0;
  return rows.filter((row) => matches(row, filter)).sort(inOrder).slice(offset).slice(0, limit);
}
