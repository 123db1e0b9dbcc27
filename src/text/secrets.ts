import { createHash, timingSafeEqual } from "node:crypto";

/** A digest of text, by which a secret can be looked up or compared without the time taken telling of it. */
export function digestOf(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}

/** Whether `given` is the secret. */
export function isSameSecret(given: string | undefined, secret: string): boolean {
  const bytes = (text: string): Uint8Array => new TextEncoder().encode(digestOf(text));
  return given !== undefined && timingSafeEqual(bytes(given), bytes(secret));
}
