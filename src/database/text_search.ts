// Each engine has its own idea of letter case, so a search spells out every form of each letter.

/** No script beyond this has capitals. */
const LAST_CASED = 0x1e943;

let formsByLetter: Map<string, string[]> | undefined;

/** Text as a pattern that matches only itself, on every engine. */
export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

/** The pattern that finds `text` in any letter case: at the start, at the end, or anywhere. */
export function searchPattern(operator: string, text: string): string {
  const letters = Array.from(text, (character) => {
    const forms = formsOf(character);
    return forms.length > 1 ? `(?:${forms.join("|")})` : escapeRegExp(character);
  });
  const start = operator === "startswith" ? "^" : "";
  const end = operator === "endswith" ? "$" : "";
  return `${start}(?:${letters.join("")})${end}`;
}

// A letter may have more than two forms, which cannot be reached from each other: σ, ς and Σ.
function formsOf(character: string): string[] {
  formsByLetter ??= Map.groupBy(casedLetters(), folded);
  return formsByLetter.get(folded(character)) ?? [character];
}

function* casedLetters(): Generator<string> {
  for (let code = 0; code <= LAST_CASED; code++) {
    const character = String.fromCodePoint(code);
    if (/\p{Changes_When_Casemapped}/u.test(character)) yield character;
  }
}

function folded(character: string): string {
  const upper = character.toUpperCase();
  return ([...upper].length === 1 ? upper : character).toLowerCase();
}
