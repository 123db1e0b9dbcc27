import { AsyncLocalStorage } from "node:async_hooks";
import type { ChildScope } from "../../actors/supervisor/spec.ts";

/** The service on whose behalf code runs. Promises carry it along, but a timer that throws does not. */
const running = new AsyncLocalStorage<ChildScope>();
/** The services that run, each with the URL of its module, by which its stack traces are known. */
const services = new Map<ChildScope, string | undefined>();
let fallback: ((thrown: unknown) => void) | undefined;

function contain(event: ErrorEvent | PromiseRejectionEvent): void {
  const thrown = event instanceof ErrorEvent ? event.error : event.reason;
  const stack = thrown instanceof Error ? String(thrown.stack) : "";
  const scope = services.entries().find(([, module]) => module && stack.includes(module))?.[0] ??
    running.getStore();
  const handle = scope && services.has(scope) ? scope.fail : fallback;
  if (!handle) return;
  event.preventDefault();
  handle(thrown);
}

function listenIfWanted(): void {
  const change = services.size > 0 || fallback ? addEventListener : removeEventListener;
  for (const type of ["error", "unhandledrejection"] as const) change(type, contain);
}

/** Runs a service's `start`. From then on, what its code throws with nobody listening crashes only it. */
export function containing<Result>(
  scope: ChildScope,
  module: string | undefined,
  start: () => Result,
): Result {
  services.set(scope, module);
  listenIfWanted();
  scope.defer(() => (services.delete(scope), listenIfWanted()));
  return running.run(scope, start);
}

/** Keeps the process alive through errors that cannot be traced to a service, and hands them to `report`. */
export function surviveStrayErrors(report: (thrown: unknown) => void): void {
  fallback = report;
  listenIfWanted();
}
