import { assign, forwardTo, fromCallback, fromPromise, setup } from "xstate";
import { type Frame, frame, FrameFlag, FrameType } from "../messages.ts";
import { frameReader, type Link, type LinkEvent } from "./link.ts";
import type { PendingRequests } from "./pending_requests.ts";
import { code, statusError, VsoaError } from "./status.ts";

/** How a client watches over its connection. Times are in milliseconds. */
export interface PingPolicy {
  interval: number;
  timeout: number;
  /** How many pings in a row may go unanswered. */
  lost: number;
}

/** What the actor of a connection tells its client. None of it may throw. */
export interface ClientPort {
  /** The UDP port that the client listens on, or 0 if it has none. */
  readonly quickPort: number;
  connected(greeting: Frame): void;
  /** A frame that answers no request, such as a publish. */
  received(frame: Frame): void;
}

/** What the actor of a connection is given. */
interface ConnectionInput {
  link: Link;
  client: ClientPort;
  requests: PendingRequests;
  /** The server's address, for messages. */
  peer: string;
  password: string | undefined;
  /** How long connecting and shaking hands may take together, in milliseconds. */
  timeout: number;
  ping: PingPolicy | undefined;
  /** How often to send a no-op while a request is unanswered, in milliseconds. 0 means never. */
  turbo: number;
}

interface ConnectionContext extends ConnectionInput {
  missedPings: number;
  lastPingAt: number;
  /** Why it closed, unless it was told to. */
  error?: VsoaError;
}

/** The client's side of one connection. Whoever owns it closes the link when it ends. */
export const connectionMachine = setup({
  types: {} as {
    input: ConnectionInput;
    context: ConnectionContext;
    events: LinkEvent | { type: "close" };
  },
  actors: {
    frameReader,
    // Further packets make TCP resend a lost one at once, not after its time-out.
    turbo: fromCallback<LinkEvent, ConnectionInput>(({ input: { link, requests, turbo } }) => {
      if (!turbo) return;
      const timer = setInterval(() => requests.size > 0 && link.send(frame(FrameType.NOOP)), turbo);
      return () => clearInterval(timer);
    }),
    ping: fromPromise<boolean, ConnectionContext>(({ input: { link, requests, ping } }) =>
      new Promise((resolve) => {
        const settle = (outcome: Frame | VsoaError): void =>
          resolve(!(outcome instanceof VsoaError));
        requests.send(link, frame(FrameType.PING), ping!.timeout, settle);
      })
    ),
  },
  delays: {
    connect: ({ context }) => context.timeout,
    nextPing: ({ context }) =>
      Math.max(context.lastPingAt + context.ping!.interval - performance.now(), 0),
  },
}).createMachine({
  id: "connection",
  context: ({ input }) => ({ ...input, missedPings: 0, lastPingAt: performance.now() }),
  initial: "connecting",
  on: {
    lost: { target: ".closed", actions: assign({ error: ({ event }) => event.error }) },
    close: ".closed",
  },
  states: {
    connecting: {
      initial: "dialling",
      after: {
        connect: {
          target: "closed",
          actions: assign({
            error: ({ context: { peer, timeout } }) =>
              new VsoaError("NO_NETWORK", `${peer} did not answer within ${timeout} ms`),
          }),
        },
      },
      states: {
        dialling: { on: { opened: "handshaking" } },
        handshaking: {
          entry: ({ context }) => context.link.send(hello(context)),
          on: {
            frames: [{
              guard: ({ event }) => event.frames[0].status === code.SUCCESS,
              target: "#connection.ready",
              actions: ({ context, event }) => {
                context.client.connected(event.frames[0]);
                receive(context, event.frames.slice(1));
              },
            }, {
              target: "#connection.closed",
              actions: assign({
                error: ({ context, event }) =>
                  statusError(event.frames[0].status, `the login to ${context.peer}`),
              }),
            }],
          },
        },
      },
    },
    ready: {
      initial: "new",
      invoke: [{ src: "turbo", input: ({ context }) => context }, {
        id: "reader",
        src: "frameReader",
        input: ({ context }) => ({ take: (frames) => receive(context, frames) }),
      }],
      on: { frames: { actions: forwardTo("reader") } },
      states: {
        new: {
          always: [
            { guard: ({ context }) => context.ping !== undefined, target: "watched" },
            { target: "unwatched" },
          ],
        },
        unwatched: {},
        watched: { after: { nextPing: "pinging" } },
        pinging: {
          entry: assign({ lastPingAt: () => performance.now() }),
          invoke: {
            src: "ping",
            input: ({ context }) => context,
            onDone: [{
              guard: ({ context, event }) =>
                event.output || context.missedPings + 1 < context.ping!.lost,
              target: "watched",
              actions: assign({
                missedPings: ({ context, event }) => event.output ? 0 : context.missedPings + 1,
              }),
            }, {
              target: "#connection.closed",
              actions: assign({
                error: ({ context: { peer, ping } }) =>
                  new VsoaError("PING_TIMEOUT", `${peer} missed ${ping!.lost} pings in a row`),
              }),
            }],
          },
        },
      },
    },
    closed: { type: "final" },
  },
});

function hello({ password, client: { quickPort } }: ConnectionInput): Frame {
  const param = password === undefined ? undefined : JSON.stringify({ passwd: password });
  return frame(FrameType.SERVER_INFO, {
    param,
    flags: quickPort ? FrameFlag.TUNNEL : 0,
    tunid: quickPort,
  });
}

function receive({ link, client, requests }: ConnectionInput, frames: Frame[]): void {
  for (const received of frames) {
    if (!link.open) return;
    // A QoS packet has the reply flag, but answers nothing.
    const isReply = received.flags & FrameFlag.REPLY && received.type !== FrameType.QOS;
    if (isReply) requests.answer(received);
    else client.received(received);
  }
}
