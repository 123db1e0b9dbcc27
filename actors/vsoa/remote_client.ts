import { setup } from "xstate";
import { type Frame, frame, FrameFlag, FrameType } from "../messages.ts";
import { type Link, type LinkEvent, parseParam } from "./link.ts";
import { code, type VsoaError } from "./status.ts";
import { isPattern, isUrl } from "./urls.ts";

/** How long a new connection has to shake hands, in milliseconds. */
export const HANDSHAKE_TIMEOUT = 5_000;

/** What the actor of one remote client needs from its server. None of it may throw. */
export interface ServerPort {
  /** Judges the password of a handshake. */
  admits(password: unknown): boolean;
  /** The param and data of the reply to a handshake. */
  greeting(): Pick<Frame, "param" | "data">;
  joined(): void;
  called(request: Frame): void;
  /** Returns false if the client has too many subscriptions. */
  subscribe(patterns: string | string[]): boolean;
  /** Null means all. */
  unsubscribe(patterns: string | string[] | null): void;
  lost(error: VsoaError): void;
}

/** What the actor of one remote client is given. */
export interface RemoteClientInput {
  link: Link;
  server: ServerPort;
}

/** The server's side of one connection. */
export const remoteClientMachine = setup({
  types: {} as {
    input: RemoteClientInput;
    context: RemoteClientInput;
    events: LinkEvent | { type: "close" };
  },
  delays: { handshake: HANDSHAKE_TIMEOUT },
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
        frames: [{
          guard: ({ context, event }) => isWelcome(context.server, event.frames[0]),
          target: "ready",
          actions: ({ context, event }) => {
            serve(context, event.frames[0]);
            context.server.joined();
            serveAll(context, event.frames.slice(1));
          },
        }, {
          target: "closed",
          actions: ({ context, event }) => reply(context.link, event.frames[0], code.PASSWORD),
        }],
      },
    },
    ready: {
      on: { frames: { actions: ({ context, event }) => serveAll(context, event.frames) } },
    },
    closed: { type: "final", entry: ({ context }) => context.link.close() },
  },
});

function isWelcome(server: ServerPort, hello: Frame): boolean {
  const param = parseParam(hello.param) as { passwd?: unknown } | null | undefined;
  return hello.type === FrameType.SERVER_INFO && server.admits(param?.passwd);
}

function serveAll(client: RemoteClientInput, requests: Frame[]): void {
  for (const request of requests) {
    // A handler may have closed the client: what it had sent beyond that must not be acted on.
    if (client.link.open) serve(client, request);
  }
}

function serve({ link, server }: RemoteClientInput, request: Frame): void {
  if (request.flags & FrameFlag.REPLY) return;
  switch (request.type) {
    case FrameType.RPC:
      return isUrl(request.url) ? server.called(request) : reply(link, request, code.ARGUMENTS);
    case FrameType.PING:
      return reply(link, request, code.SUCCESS);
    case FrameType.SERVER_INFO:
      return reply(link, request, code.SUCCESS, server.greeting());
    case FrameType.SUBSCRIBE: {
      const patterns = patternsOf(request);
      if (!patterns) return reply(link, request, code.ARGUMENTS);
      return reply(link, request, server.subscribe(patterns) ? code.SUCCESS : code.NO_MEMORY);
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
