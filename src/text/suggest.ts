import { distance } from "fastest-levenshtein";

/** The choice that `word` is most likely a misspelling of, if any is near enough. */
export function nearest(word: string, choices: readonly string[]): string | undefined {
  const typed = word.slice(0, 256).toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.max(3, typed.length / 3);
  for (const choice of choices) {
    const apart = distance(typed, choice.toLowerCase());
    if (apart < bestDistance && apart < typed.length) [best, bestDistance] = [choice, apart];
  }
  return best;
}

/** A sentence that names the nearest choice, or else lists the first twenty. */
export function didYouMean(word: string, choices: readonly string[]): string {
  const near = nearest(word, choices);
  if (near !== undefined) return `Did you mean ${near}?`;
  if (choices.length === 0) return "There are none.";
  return `Choose from: ${choices.slice(0, 20).join(", ")}${choices.length > 20 ? ", …" : "."}`;
}
