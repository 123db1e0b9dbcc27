import { assign, forwardTo, fromPromise, setup } from "xstate";
import { type Frame, frame, FrameFlag, FrameType } from "../messages.ts";
import { frameReader, type Link, type LinkEvent, type ThrottledLink } from "./link.ts";
import { parseParam } from "./params.ts";
import { code, type VsoaError } from "./status.ts";
import { isPattern, isUrl } from "./urls.ts";

/** How long a new connection has to shake hands, in milliseconds. */
const HANDSHAKE_TIMEOUT = 5_000;
/** How long the server may take to judge a password, in milliseconds. */
const VERDICT_TIMEOUT = 30_000;

/** What the actor of one remote client needs from its server. None of it may throw. */
export interface ServerPort {
  /** Judges the password of a handshake. */
  admits(password: string | undefined): boolean | Promise<boolean>;
  /** The param and data of the reply to a handshake. */
  greeting(): Pick<Frame, "param" | "data">;
  /** `quickPort` is the client's UDP port, or 0 if it has none. */
  joined(quickPort: number): void;
  called(request: Frame): void;
  datagram(datagram: Frame): void;
  /** Returns the status to reply with. */
  subscribe(patterns: string | string[]): number;
  /** Null means all. */
  unsubscribe(patterns: string | string[] | null): void;
  lost(error: VsoaError): void;
}

/** What the actor of one remote client is given. */
interface RemoteClientInput {
  link: ThrottledLink;
  server: ServerPort;
}

interface RemoteClientContext extends RemoteClientInput {
  hello?: Frame;
  verdict?: boolean | Promise<boolean>;
}

/** The server's side of one connection. */
export const remoteClientMachine = setup({
  types: {} as {
    input: RemoteClientInput;
    context: RemoteClientContext;
    events: LinkEvent | { type: "close" };
  },
  actors: {
    frameReader,
    verdict: fromPromise<boolean, RemoteClientContext>(async ({ input }) => await input.verdict!),
  },
  delays: { handshake: HANDSHAKE_TIMEOUT, verdict: VERDICT_TIMEOUT },
}).createMachine({
  id: "remoteClient",
  context: ({ input }) => input,
  initial: "handshaking",
  on: {
    lost: { target: ".closed", actions: ({ context, event }) => context.server.lost(event.error) },
    close: ".closed",
  },
  states: {
    handshaking: {
      after: { handshake: "closed" },
      on: {
        frames: {
          target: "judging",
          actions: assign(({ context, event: { frames: [hello, ...rest] } }) => {
            context.link.hold(rest);
            return { hello, verdict: judge(context.server, hello) };
          }),
        },
      },
    },
    judging: {
      always: [
        { guard: ({ context }) => context.verdict === true, target: "ready" },
        { guard: ({ context }) => context.verdict === false, target: "refused" },
      ],
      after: { verdict: "closed" },
      invoke: {
        src: "verdict",
        input: ({ context }) => context,
        onDone: { actions: assign({ verdict: ({ event }) => event.output }) },
      },
    },
    refused: {
      entry: ({ context }) => reply(context.link, context.hello!, code.PASSWORD),
      always: "closed",
    },
    ready: {
      entry: ({ context }) => welcome(context, context.hello!),
      invoke: {
        id: "reader",
        src: "frameReader",
        input: ({ context }) => ({ take: (frames) => serveAll(context, frames) }),
      },
      on: { frames: { actions: forwardTo("reader") } },
    },
    closed: { type: "final", entry: ({ context }) => context.link.close() },
  },
});

function judge(server: ServerPort, hello: Frame): boolean | Promise<boolean> {
  if (hello.type !== FrameType.SERVER_INFO || hello.flags & FrameFlag.REPLY) return false;
  const passwd = (parseParam(hello.param) as { passwd?: unknown } | null | undefined)?.passwd;
  return server.admits(typeof passwd === "string" ? passwd : undefined);
}

function welcome(client: RemoteClientInput, hello: Frame): void {
  if (!client.link.open) return;
  serve(client, hello);
  client.server.joined(hello.tunid);
  client.link.resume();
}

function serveAll(client: RemoteClientInput, requests: Frame[]): void {
  const { link } = client;
  // A handler may have closed the client: what it had sent beyond that must not be acted on.
  for (let at = 0; at < requests.length && link.open; at++) {
    if (link.congested) return link.hold(requests.slice(at));
    serve(client, requests[at]);
  }
}

function serve({ link, server }: RemoteClientInput, request: Frame): void {
  if (request.flags & FrameFlag.REPLY) return;
  switch (request.type) {
    case FrameType.RPC:
      return isUrl(request.url) ? server.called(request) : reply(link, request, code.ARGUMENTS);
    case FrameType.DATAGRAM:
      return server.datagram(request);
    case FrameType.PING:
      return reply(link, request, code.SUCCESS);
    case FrameType.SERVER_INFO:
      return reply(link, request, code.SUCCESS, server.greeting());
    case FrameType.SUBSCRIBE: {
      const patterns = patternsOf(request);
      if (!patterns) return reply(link, request, code.ARGUMENTS);
      return reply(link, request, server.subscribe(patterns));
    }
    case FrameType.UNSUBSCRIBE: {
      const patterns = patternsOf(request);
      if (patterns === undefined) return reply(link, request, code.ARGUMENTS);
      server.unsubscribe(patterns);
      return reply(link, request, code.SUCCESS);
    }
  }
}

/** What a request names: one pattern, several, none (null), or something invalid (undefined). */
function patternsOf({ url, param }: Frame): string | string[] | null | undefined {
  if (url !== "") return isPattern(url) ? url : undefined;
  const list = parseParam(param) ?? [];
  if (!Array.isArray(list) || !list.every(isPattern)) return undefined;
  return list.length > 0 ? list : null;
}

function reply(link: Link, { type, seqno }: Frame, status: number, body?: Partial<Frame>): void {
  link.send(frame(type, { ...body, flags: FrameFlag.REPLY, status, seqno }));
}
