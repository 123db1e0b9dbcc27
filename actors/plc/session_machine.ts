import { fromPromise, setup } from "xstate";
import { type Backoff, backoffDelay } from "../backoff.ts";
import { messageOf } from "../errors.ts";
import { PlcError, type Reading } from "./driver.ts";
import type { Poll, SessionState } from "./session_state.ts";

/** The wait between attempts to reach a PLC. They never end. */
const RECONNECT: Backoff = { initial: 250, max: 5_000, jitter: 0.2 };

interface SessionContext {
  session: SessionState;
}

type SessionEvent =
  | { type: "lost"; error: Error }
  | { type: "progress" }
  /** A request was queued, or the tags were changed. */
  | { type: "wake" }
  | { type: "close" };

interface Dialling {
  session: SessionState;
  onLost(error: Error): void;
  onProgress(): void;
}

const withSession = ({ context }: { context: SessionContext }): SessionState => context.session;

const linkFailed = {
  target: "#session.backingOff",
  actions: ({ context, event }: { context: SessionContext; event: { error: unknown } }): void =>
    context.session.lost(messageOf(event.error)),
} as const;

const deadline = {
  timeout: {
    target: "#session.backingOff",
    actions: ({ context: { session } }: { context: SessionContext }): void =>
      session.lost(`the PLC did not answer within ${session.options.timeout} ms`),
  },
} as const;

/** One PLC, whatever its family. It makes one request at a time, so polls cannot pile up. */
export const sessionMachine = setup({
  types: {} as { input: SessionState; context: SessionContext; events: SessionEvent },
  actors: {
    connect: fromPromise<void, Dialling>(({ input }) =>
      input.session.connect(input.onLost, input.onProgress)
    ),
    poll: fromPromise<Poll, SessionState>(({ input }) => input.poll()),
    request: fromPromise<unknown, SessionState>(async ({ input }) =>
      await input.requests.current!.run(input.link!)
    ),
    readBack: fromPromise<{ tags: string[]; readings: Reading[] }, SessionState>(
      async ({ input }) => {
        const tags = input.writtenTags();
        return { tags, readings: tags.length > 0 ? await input.link!.read(tags) : [] };
      },
    ),
  },
  guards: {
    isRequestNext: ({ context: { session } }) =>
      !session.requests.isEmpty && (session.isRequestsTurn || session.rest > 0),
    isPollDue: ({ context }) => context.session.rest <= 0,
  },
  delays: {
    timeout: ({ context }) => context.session.options.timeout,
    rest: ({ context }) => Math.max(Math.ceil(context.session.rest), 0),
    backoff: ({ context }) => backoffDelay(RECONNECT, context.session.failures),
  },
}).createMachine({
  id: "session",
  context: ({ input }) => ({ session: input }),
  initial: "connecting",
  on: { close: ".closed" },
  states: {
    connecting: {
      invoke: {
        src: "connect",
        input: ({ context: { session }, self }) => ({
          session,
          onLost: (error: Error) => self.send({ type: "lost", error }),
          onProgress: () => self.send({ type: "progress" }),
        }),
        onDone: { target: "ready", actions: ({ context }) => context.session.connected() },
        onError: linkFailed,
      },
      on: { lost: linkFailed },
      initial: "waiting",
      states: {
        waiting: { after: deadline, on: { progress: { target: "waiting", reenter: true } } },
      },
    },
    ready: {
      initial: "polling",
      on: { lost: linkFailed },
      states: {
        polling: {
          invoke: {
            src: "poll",
            input: withSession,
            onDone: {
              target: "choosing",
              actions: ({ context, event }) => context.session.polled(event.output),
            },
            onError: linkFailed,
          },
          after: deadline,
        },
        choosing: {
          entry: ({ context: { session } }) => session.requests.expire(session.options.timeout),
          always: [
            { guard: "isRequestNext", target: "requesting" },
            { guard: "isPollDue", target: "polling" },
            { target: "idle" },
          ],
        },
        idle: { after: { rest: "polling" }, on: { wake: "choosing" } },
        requesting: {
          entry: ({ context: { session } }) => {
            session.isRequestsTurn = false;
            session.requests.begin();
          },
          invoke: {
            src: "request",
            input: withSession,
            onDone: {
              target: "readingBack",
              actions: ({ context: { session }, event }) => {
                session.counters.writes += session.requests.current!.written.length;
                session.requests.current!.outcome = { result: event.output };
              },
            },
            onError: [{
              guard: ({ event }) => isRefusal(event.error),
              target: "readingBack",
              actions: ({ context, event }) => {
                context.session.requests.current!.outcome = { error: event.error };
              },
            }, linkFailed],
          },
          after: deadline,
        },
        // The caller hears only after this, so what it reads next is no older than its write.
        readingBack: {
          invoke: {
            src: "readBack",
            input: withSession,
            onDone: {
              target: "choosing",
              actions: ({ context: { session }, event }) => {
                session.readBack(event.output.tags, event.output.readings);
                session.requests.finish();
              },
            },
            onError: linkFailed,
          },
          after: deadline,
        },
      },
    },
    backingOff: { after: { backoff: "connecting" } },
    closed: { type: "final" },
  },
});

function isRefusal(error: unknown): boolean {
  return error instanceof PlcError && error.code !== "LINK_LOST" &&
    error.code !== "OUTCOME_UNKNOWN";
}
