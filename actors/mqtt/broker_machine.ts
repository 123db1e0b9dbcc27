import { assign, fromCallback, setup } from "xstate";
import { type Backoff, backoffDelay } from "../backoff.ts";
import { loggerFor } from "../log.ts";
import { Outage } from "../outage.ts";

const log = loggerFor("mqtt");

/** How long connecting and getting ready may take, in milliseconds. */
const CONNECT_TIMEOUT = 15_000;
/** The jitter is wide, since a whole fleet comes back to one broker. */
const RECONNECT: Backoff = { initial: 500, max: 15_000, jitter: 0.5 };
/** A connection that lasts this long has worked. Two clients with one id throw each other out sooner. */
const SETTLED = 10_000;

/** What an attempt to connect tells the machine. */
export type BrokerEvent = { type: "ready" } | { type: "lost"; reason: string };

/** What the machine is given. */
interface BrokerInput {
  /** Names the broker in messages. */
  where: string;
  /** Makes one connection, which never reconnects. Returns the function that ends it. */
  dial(tell: (event: BrokerEvent) => void): () => void;
  /** Hears why an attempt failed or a connection was lost. */
  lost(reason: string): void;
}

interface BrokerContext extends BrokerInput {
  outage: Outage;
  failures: number;
  connects: number;
  problem?: string;
}

/** Keeps one client connected to an MQTT broker, for ever. */
export const brokerMachine = setup({
  types: {} as { input: BrokerInput; context: BrokerContext; events: BrokerEvent },
  actors: {
    connection: fromCallback<BrokerEvent, BrokerInput>(({ input, sendBack }) =>
      input.dial(sendBack)
    ),
  },
  actions: {
    fail: assign(({ context: { outage, failures, where } }, reason: string) => {
      if (outage.isNews(reason)) log.warn("{where} is away: {reason}", { where, reason });
      return { problem: reason, failures: failures + 1 };
    }),
  },
  delays: { backoff: ({ context }) => backoffDelay(RECONNECT, context.failures) },
}).createMachine({
  id: "broker",
  context: ({ input }) => ({ ...input, outage: new Outage(), failures: 0, connects: 0 }),
  initial: "linked",
  states: {
    linked: {
      invoke: { src: "connection", input: ({ context }) => context },
      on: {
        lost: {
          target: "backingOff",
          actions: { type: "fail", params: ({ event }) => event.reason },
        },
      },
      initial: "connecting",
      states: {
        connecting: {
          on: { ready: "ready" },
          after: {
            [CONNECT_TIMEOUT]: {
              target: "#broker.backingOff",
              actions: { type: "fail", params: `it did not answer within ${CONNECT_TIMEOUT} ms` },
            },
          },
        },
        ready: {
          entry: assign(({ context: { where, connects } }) => {
            log.info("{where} is connected", { where });
            return { problem: undefined, connects: connects + 1 };
          }),
          after: {
            [SETTLED]: {
              actions: [({ context }) => context.outage.end(), assign({ failures: 0 })],
            },
          },
        },
      },
    },
    backingOff: {
      entry: ({ context }) => context.lost(context.problem!),
      after: { backoff: "linked" },
    },
  },
});
