/** The most levels that a route or subscription may have. It bounds the cost of every match. */
export const MAX_PATTERN_LEVELS = 32;
/** The most characters that a subscription may have. */
export const MAX_PATTERN_LENGTH = 1024;

/** Whether `url` is text that begins with a slash. */
export function isUrl(url: unknown): url is string {
  return typeof url === "string" && url.charCodeAt(0) === 0x2f;
}

/** Whether `pattern` can be subscribed to. */
export function isPattern(pattern: unknown): pattern is string {
  return isUrl(pattern) && pattern.length <= MAX_PATTERN_LENGTH &&
    pattern.split("/").length <= MAX_PATTERN_LEVELS + 1;
}

/** The patterns that match `url`, best first: for `/a/b`, they are `/a/b`, `/a/b/`, `/a/` and `/`. */
export function patternsFor(url: string): string[] {
  const patterns: string[] = [];
  let slash = 0;
  while (slash !== -1 && slash < url.length - 1 && patterns.length < MAX_PATTERN_LEVELS) {
    patterns.push(url.slice(0, slash + 1));
    slash = url.indexOf("/", slash + 1);
  }
  if (!url.endsWith("/")) patterns.push(`${url}/`);
  patterns.push(url);
  return patterns.reverse();
}

/** Whether `pattern` matches `url`. A pattern that ends in a slash takes all that lies under it. */
export function matches(pattern: string, url: string): boolean {
  if (!pattern.endsWith("/")) return pattern === url;
  return url.startsWith(pattern) || (`${url}/` === pattern && !url.endsWith("/"));
}
