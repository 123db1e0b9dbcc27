import { toError } from "../../actors/errors.ts";
import { code } from "../../actors/vsoa/status.ts";
import { logFailure, type Response } from "./response.ts";
import type { Match } from "./route_table.ts";
import type { Next, VppErrorHandler, VppRequest } from "./types.ts";

/** A router, as it is attached to a server. */
export interface Owner {
  readonly defaultErrorCode: number;
  readonly attached: boolean;
}

/** A match, and the router that it came from. */
export type Stage = Match & { owner: Owner };

/** Takes one request through its handlers, and on a failure, through the error handlers. */
export class Chain {
  readonly #stages: Stage[];
  readonly #req: VppRequest;
  readonly #res: Response;
  #owner: Owner | undefined;
  #abandoned = false;

  constructor(stages: Stage[], req: VppRequest, res: Response) {
    this.#stages = stages;
    this.#req = req;
    this.#res = res;
  }

  /** The router that has the request now. */
  get owner(): Owner | undefined {
    return this.#owner;
  }

  start(): void {
    this.#run(0, 0);
  }

  /** Starts no more handlers, and answers the call with `status` if nothing has yet. */
  abandon(status: number, error: string): void {
    this.#abandoned = true;
    this.#conclude(status, error);
  }

  /** Runs the handler `index` of the stage `at`. */
  #run(at: number, index: number): void {
    if (this.#abandoned) return;
    const stage = this.#stages[at];
    if (!stage) return this.#conclude(code.INVALID_URL, "no handler answered this URL and method");
    const handler = stage.handlers[index];
    if (!handler || !stage.owner.attached) return this.#run(at + 1, 0);
    this.#owner = stage.owner;
    const req = this.#req;
    if (index === 0) Object.assign(req, { params: stage.params, param: req.payload.param });
    this.#step(
      (next) => handler(req, this.#res, next),
      // One that takes `next` and does not call it is a guard that said no.
      (promised) => promised && handler.length < 3,
      () => this.#run(at, index + 1),
      (error) => this.#recover(error, stage.errorHandlers, stage.owner),
    );
  }

  #recover(error: unknown, [handler, ...rest]: VppErrorHandler[], owner: Owner): void {
    if (!handler || this.#res.status !== undefined) {
      logFailure(this.#req, error);
      return this.#conclude(owner.defaultErrorCode, "the handler failed");
    }
    this.#step(
      (next) => handler(toError(error), this.#req, this.#res, next),
      () => handler.length < 4,
      () => this.#recover(error, rest, owner),
      (another) => this.#recover(another, rest, owner),
    );
  }

  /** Calls one handler, and then at most one of `proceed` and `fail`, once. */
  #step(
    call: (next: Next) => unknown,
    proceedsUnasked: (promised: boolean) => boolean,
    proceed: () => void,
    fail: (error: unknown) => void,
  ): void {
    let isOver = false;
    const failed = (error: unknown): void => {
      if (isOver) return logFailure(this.#req, error);
      isOver = true;
      fail(error);
    };
    const next: Next = (error) => {
      if (error) return failed(error);
      if (isOver) return;
      isOver = true;
      // After a refusal nothing more may run, even if the guard forgot to return.
      if (!this.#res.status) proceed();
    };
    const returned = (promised: boolean): void => {
      if (this.#res.status === undefined && proceedsUnasked(promised)) next();
    };
    try {
      const result = call(next) as PromiseLike<unknown> | undefined;
      if (typeof result?.then !== "function") returned(false);
      else Promise.resolve(result).then(() => returned(true)).catch(failed);
    } catch (error) {
      failed(error);
    }
  }

  #conclude(status: number, error: string): void {
    if (this.#req.kind === "call" && this.#res.status === undefined) {
      this.#res.reply({ error }, status);
    }
  }
}
