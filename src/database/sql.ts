import type { Cell } from "../../actors/messages.ts";

/** A value that travels beside a statement: one cell, or a list for `in`. */
export type Parameter = Cell | readonly Cell[];

/** A piece of SQL whose values are kept apart from its text. */
export class Sql {
  constructor(readonly parts: readonly (string | { value: Parameter })[]) {}

  /** The text, with whatever `place` gives in the place of each value. */
  render(place: (value: Parameter) => string): string {
    let text = "";
    for (const part of this.parts) text += typeof part === "string" ? part : place(part.value);
    return text;
  }
}

/** Builds SQL. What is put in is a parameter, unless it is {@link Sql} itself. */
export function sql(texts: TemplateStringsArray, ...values: (Sql | Parameter)[]): Sql {
  const parts: Sql["parts"][number][] = [texts[0]];
  values.forEach((value, index) => {
    for (const part of value instanceof Sql ? value.parts : [{ value }]) parts.push(part);
    parts.push(texts[index + 1]);
  });
  return new Sql(parts);
}

/** Text of our own as SQL. Never give it a user's. */
export function raw(text: string | number): Sql {
  return new Sql([String(text)]);
}

/** A name in quotes. MySQL is set to take these too. */
export function quote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** A table, or with two names, one of its columns. */
export function id(...names: string[]): Sql {
  return raw(names.map(quote).join("."));
}

/** Names, between commas. */
export function ids(names: readonly string[]): Sql {
  return raw(names.map(quote).join(", "));
}

/** Pieces with `separator` between them. */
export function join(pieces: readonly Sql[], separator = ", "): Sql {
  return new Sql(
    pieces.flatMap((piece, index) => index > 0 ? [separator, ...piece.parts] : piece.parts),
  );
}

/** No SQL at all. */
export const NOTHING: Sql = raw("");

/** `items` in runs of at most `size`. */
export function chunksOf<Item>(items: readonly Item[], size: number): Item[][] {
  return Array.from(
    { length: Math.ceil(items.length / size) },
    (_, n) => items.slice(n * size, (n + 1) * size),
  );
}
