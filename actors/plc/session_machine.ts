import { fromPromise, setup } from "xstate";
import { type Backoff, backoffDelay } from "../backoff.ts";
import { messageOf } from "../errors.ts";
import { PlcError, type Reading } from "./driver.ts";
import type { SessionState } from "./session_state.ts";

/** The wait between attempts to reach a PLC. They never end. */
const RECONNECT: Backoff = { initial: 250, max: 5_000, jitter: 0.2 };

interface SessionContext {
  session: SessionState;
}

type SessionEvent = { type: "lost"; error: Error } | { type: "write" } | { type: "close" };

const withSession = ({ context }: { context: SessionContext }): SessionState => context.session;
const writtenTags = ({ writes }: SessionState): string[] =>
  writes.current!.writes.map(({ tag }) => tag);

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
    connect: fromPromise<void, { session: SessionState; onLost(error: Error): void }>(
      ({ input }) => input.session.connect(input.onLost),
    ),
    poll: fromPromise<Reading[], SessionState>(({ input }) => input.link!.read(input.tags.names)),
    write: fromPromise<void, SessionState>(({ input }) =>
      input.link!.write(input.writes.current!.writes)
    ),
    readBack: fromPromise<Reading[], SessionState>(({ input }) =>
      input.link!.read(writtenTags(input))
    ),
  },
  guards: {
    hasWrites: ({ context }) => !context.session.writes.isEmpty,
    isPollDue: ({ context }) => context.session.nextPollAt <= performance.now(),
  },
  delays: {
    timeout: ({ context }) => context.session.options.timeout,
    nextPoll: ({ context }) =>
      Math.max(Math.ceil(context.session.nextPollAt - performance.now()), 0),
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
        }),
        onDone: { target: "ready", actions: ({ context }) => context.session.connected() },
        onError: linkFailed,
      },
      after: deadline,
      on: { lost: linkFailed },
    },
    ready: {
      initial: "polling",
      on: { lost: linkFailed },
      states: {
        polling: {
          entry: ({ context }) => context.session.pollStarted(),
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
          entry: ({ context: { session } }) => session.writes.expire(session.options.timeout),
          always: [
            { guard: "isPollDue", target: "polling" },
            { guard: "hasWrites", target: "writing" },
            { target: "idle" },
          ],
        },
        idle: { after: { nextPoll: "polling" }, on: { write: "choosing" } },
        writing: {
          entry: ({ context }) => context.session.writes.begin(),
          invoke: {
            src: "write",
            input: withSession,
            onDone: {
              target: "readingBack",
              actions: ({ context: { session } }) => {
                session.counters.writes++;
                session.writes.current!.outcome = undefined;
              },
            },
            onError: [{
              guard: ({ event }) => isRefusal(event.error),
              target: "readingBack",
              actions: ({ context, event }) => {
                context.session.writes.current!.outcome = event.error as PlcError;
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
                session.absorb(writtenTags(session), event.output);
                session.writes.finish();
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
  return error instanceof PlcError && (error.code === "REFUSED" || error.code === "INVALID_VALUE");
}
