import { GantryError, messageOf } from "../errors.ts";

/** The status codes of VSOA. Applications use 128 to 254 for their own. */
export const code = {
  SUCCESS: 0,
  PASSWORD: 1,
  ARGUMENTS: 2,
  INVALID_URL: 3,
  NO_RESPONDING: 4,
  NO_PERMISSIONS: 5,
  NO_MEMORY: 6,
  PROXY: 7,
} as const;

// Programs written for the official package compare `error.message` with these.
const MESSAGES = {
  STATUS: "status",
  NO_RESPONDING: "no responding",
  PING_TIMEOUT: "ping timeout",
  SEND_TIMEOUT: "send timeout",
  NO_NETWORK: "no network",
  NO_CONNECTION: "no connection",
  INSUFFICIENT_RESOURCES: "insufficient resources",
  PARSER_FAILED: "parser failed",
  CLOSED: "closed",
} as const;

/** The kinds of {@link VsoaError}. */
export type VsoaErrorCode = keyof typeof MESSAGES;

/**
 * A failure of a VSOA connection or call. Its `message` is the short one that the VSOA API
 * documents, such as `status` or `no network`; `detail` says what happened.
 */
export class VsoaError extends GantryError<VsoaErrorCode> {
  /** What happened, and to what. */
  readonly detail: string;
  /** The status that the server replied with, when `code` is `STATUS`. */
  status?: number;
  /** What came with that reply. */
  payload?: { param?: unknown; data?: Uint8Array };

  /** Creates an error of the kind `kind`. */
  constructor(kind: VsoaErrorCode, detail: string, options?: ErrorOptions) {
    super(kind, MESSAGES[kind], options);
    this.detail = detail;
  }
}

/** What went wrong, in words. The `message` of a {@link VsoaError} says too little. */
export function reasonOf(error: unknown): string {
  return error instanceof VsoaError ? error.detail : messageOf(error);
}

/** The error for a reply whose status is not success. */
export function statusError(status: number, subject: string): VsoaError {
  const name = Object.entries(code).find(([, value]) => value === status)?.[0];
  const error = new VsoaError(
    "STATUS",
    `${subject} got status ${status}${name ? ` (${name})` : ""}`,
  );
  error.status = status;
  return error;
}
