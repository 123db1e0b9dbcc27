import { patternsFor } from "./urls.ts";

/** The most patterns that one client may be subscribed to. */
export const MAX_SUBSCRIPTIONS = 100_000;
/** The most characters that the patterns of one client may have together. */
const MAX_SUBSCRIBED_TEXT = 8_000_000;

const NOBODY: ReadonlySet<never> = new Set();

/** Who is subscribed to what, indexed so that a publish never scans the clients. */
export class Subscriptions<Client> {
  readonly #clientsByPattern = new Map<string, Set<Client>>();
  readonly #patternsByClient = new Map<Client, Set<string>>();
  readonly #textByClient = new Map<Client, number>();

  /** Returns the patterns that are new, or undefined, with nothing added, if they are too many. */
  add(client: Client, patterns: readonly string[]): string[] | undefined {
    const own = this.#patternsByClient.get(client) ?? new Set();
    const added = [...new Set(patterns)].filter((pattern) => !own.has(pattern));
    const text = (this.#textByClient.get(client) ?? 0) + lengthOf(added);
    if (own.size + added.length > MAX_SUBSCRIPTIONS || text > MAX_SUBSCRIBED_TEXT) return undefined;
    this.#textByClient.set(client, text);
    this.#patternsByClient.set(client, own);
    for (const pattern of added) {
      own.add(pattern);
      const clients = this.#clientsByPattern.get(pattern) ?? new Set();
      this.#clientsByPattern.set(pattern, clients.add(client));
    }
    return added;
  }

  /** Removes the given patterns, or all of the client's, and returns those that it had. */
  remove(client: Client, patterns?: readonly string[]): string[] {
    const own = this.#patternsByClient.get(client);
    if (!own) return [];
    const removed = (patterns ?? [...own]).filter((pattern) => own.delete(pattern));
    for (const pattern of removed) {
      const clients = this.#clientsByPattern.get(pattern)!;
      clients.delete(client);
      if (clients.size === 0) this.#clientsByPattern.delete(pattern);
    }
    this.#textByClient.set(client, this.#textByClient.get(client)! - lengthOf(removed));
    if (own.size === 0) {
      this.#patternsByClient.delete(client);
      this.#textByClient.delete(client);
    }
    return removed;
  }

  /** Everyone who is to get a publish on `url`, each once. */
  subscribersOf(url: string): ReadonlySet<Client> {
    let found: ReadonlySet<Client> = NOBODY;
    if (this.#clientsByPattern.size === 0) return found;
    for (const pattern of patternsFor(url)) {
      const clients = this.#clientsByPattern.get(pattern);
      if (clients) found = found === NOBODY ? clients : found.union(clients);
    }
    return found;
  }

  /** Whether `client` is to get a publish on `url`. */
  has(client: Client, url: string): boolean {
    const own = this.#patternsByClient.get(client);
    return own !== undefined && patternsFor(url).some((pattern) => own.has(pattern));
  }
}

function lengthOf(patterns: readonly string[]): number {
  return patterns.reduce((sum, pattern) => sum + pattern.length, 0);
}
