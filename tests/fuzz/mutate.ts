import { Buffer } from "node:buffer";
import * as fc from "fast-check";

/** A place in an input of any length, with no leaning towards its ends. */
export const place = fc.noBias(fc.nat(99_999));

const EDITS = {
  overwrite: (bytes, at, { piece }) => [
    bytes.subarray(0, at),
    piece,
    bytes.subarray(at + piece.length),
  ],
  flip: (bytes, at, { size }) => [bytes.map((byte, n) => n === at ? byte ^ 1 << size % 8 : byte)],
  nudge: (bytes, at, { size }) => [bytes.map((byte, n) => n === at ? byte + size - 8 : byte)],
  insert: (bytes, at, { piece }) => [bytes.subarray(0, at), piece, bytes.subarray(at)],
  remove: (bytes, at, { size }) => [bytes.subarray(0, at), bytes.subarray(at + size)],
  cut: (bytes, at) => [bytes.subarray(0, at)],
  splice: (bytes, at, { from, size }) => [
    bytes.subarray(0, at),
    bytes.subarray(from % bytes.length).subarray(0, 2 * size),
    bytes.subarray(at),
  ],
};

function editsWith(pieces, maxLength) {
  const edit = fc.record({
    kind: fc.constantFrom(...Object.keys(EDITS), "overwrite", "insert"),
    at: place,
    from: place,
    size: fc.integer({ min: 1, max: 16 }),
    piece: fc.constantFrom(...pieces).map((piece) => Buffer.from(piece)),
  });
  return fc.array(edit, { minLength: 1, maxLength });
}

/** Edits for binary input, with wild lengths in both byte orders. */
export const byteEdits = editsWith(
  "00 01 02 04 06 7f 80 ff 0000 ffff 7fff ff7f 00000000 ffffffff 7fffffff ffffff7f 0003ffe0"
    .split(" ").map((hex) => Buffer.from(hex, "hex")),
  2,
);

const AWKWARD = [..."019 .,:;-\"'\\\n\t\0é\ufeff", "65536", "4294967296", "9".repeat(30), "1e999"];

/** Edits for text, which bring in the `words` of its grammar. */
export const textEdits = (...words) =>
  editsWith([...AWKWARD, ...words, "__proto__", "constructor", " ".repeat(90), "A".repeat(90)], 2);

/** A copy of `input`, edited. */
export function mutate(input, edits) {
  return edits.reduce(
    (bytes, edit) => Buffer.concat(EDITS[edit.kind](bytes, edit.at % (bytes.length + 1), edit)),
    Buffer.from(input),
  );
}

/** One of `samples`, edited, as bytes. */
export const mutants = (samples, edits) =>
  fc.tuple(fc.constantFrom(...samples), edits).map(([sample, edits]) => mutate(sample, edits));

/** `bytes` in pieces, none empty. */
export function split(bytes, places) {
  const ends = [...places.map((at) => at % (bytes.length + 1)), bytes.length].sort((a, b) => a - b);
  return ends.map((end, n) => bytes.subarray(ends[n - 1] ?? 0, end)).filter(({ length }) => length);
}

const WILD_VALUES = [
  ...[null, true, false, 0, -1, 1.5, 2 ** 31, 2 ** 53, 1e300, "", " ", "\0", "\ud800", "a.b", "/"],
  ...["__proto__", "constructor", "toString", "x".repeat(5000), [], [[]], [null], {}],
  // JSON can hold these, and String() throws on them.
  ...[{ toString: 1 }, [{ toString: 1 }]],
];

function pathsIn(tree) {
  const inner = typeof tree === "object" && tree !== null ? Object.entries(tree) : [];
  return inner.flatMap(([key, value]) => [[key], ...pathsIn(value).map((path) => [key, ...path])]);
}

/** One of `samples`, with a node or two removed, or replaced by a wild value, a word or a sibling. */
export function treeMutants(samples, ...words) {
  const change = fc.record({
    kind: fc.constantFrom("replace", "replace", "replace", "copy", "remove"),
    at: place,
    from: place,
    value: fc.constantFrom(...WILD_VALUES, ...words),
  });
  const changes = fc.array(change, { minLength: 1, maxLength: 2 });
  return fc.tuple(fc.constantFrom(...samples), changes).map(([sample, changes]) => {
    const tree = structuredClone(sample);
    const nodeAt = (path) => path.reduce((node, key) => node[key], tree);
    for (const { kind, at, from, value } of changes) {
      const paths = pathsIn(tree);
      if (paths.length === 0) break;
      const path = paths[at % paths.length];
      const [parent, key] = [nodeAt(path.slice(0, -1)), path.at(-1)];
      const put = kind === "copy" ? nodeAt(paths[from % paths.length]) : value;
      if (kind !== "remove") parent[key] = structuredClone(put);
      else if (Array.isArray(parent)) parent.splice(Number(key), 1);
      else delete parent[key];
    }
    return tree;
  });
}

/** JSON of `samples`, damaged in its structure or in its bytes. */
export const jsonMutants = (samples, ...words) =>
  fc.oneof(
    {
      weight: 3,
      arbitrary: treeMutants(samples, ...words).map((it) => Buffer.from(JSON.stringify(it))),
    },
    mutants(samples.map((sample) => JSON.stringify(sample)), textEdits(..."{}[]", "[".repeat(99))),
  );
