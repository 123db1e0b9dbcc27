import type { Buffer } from "node:buffer";
import { checkRange, MAX_DELAY } from "../../actors/errors.ts";
import type { Frame } from "../../actors/messages.ts";
import type { LinkEvent, ThrottledLink } from "../../actors/vsoa/link.ts";
import { VsoaError } from "../../actors/vsoa/status.ts";
import { netReason, type Socket } from "../net/tcp.ts";
import { pauseBelowTls } from "../net/tls_pause.ts";
import { FrameReader } from "./codec.ts";
import { flushAfter, flushSoon } from "./flush_queue.ts";
import { Outbox } from "./outbox.ts";

/** How many unsent bytes a peer may be owed before it is cut off, unless an option says otherwise. */
export const DEFAULT_MAX_BACKLOG = 16 * 1024 * 1024;

/** How long a closing socket has to hand over what was queued, in milliseconds. */
const LINGER = 1_000;
/** How many unsent bytes a peer may be owed before its requests have to wait. */
const CONGESTION = 1024 * 1024;

/** After this many idle milliseconds, TCP checks that the peer still exists. */
export const DEFAULT_KEEP_ALIVE = 60_000;

/** Checks a send time-out that a user gave. 0 and undefined both mean none. */
export function checkSendTimeout(timeout: number | undefined): number {
  return checkRange("the send timeout", timeout ?? 0, 0, MAX_DELAY);
}

/** Frames over a socket: one event for each read, and one write for each turn of the event loop. */
export class SocketLink implements ThrottledLink {
  open = true;
  /** How many more bytes may be read without a whole packet. Once one has come, there is no limit. */
  firstPacketBudget = Infinity;
  /** Resolves when the socket is gone. */
  readonly closed: Promise<void>;

  readonly #socket: Socket;
  readonly #peer: string;
  readonly #maxBacklog: number;
  readonly #tell: (event: LinkEvent) => void;
  readonly #reader = new FrameReader();
  readonly #outbox = new Outbox();
  #held: Frame[] | undefined;
  #hasPaused = false;
  #sendTimeout = 0;
  #stalled: ReturnType<typeof setTimeout> | undefined;
  #linger: ReturnType<typeof setTimeout> | undefined;

  constructor(socket: Socket, peer: string, maxBacklog: number, tell: (event: LinkEvent) => void) {
    this.#socket = socket;
    this.#peer = peer;
    this.#maxBacklog = maxBacklog;
    this.#tell = tell;
    socket.on("drain", () => this.#resumeIfClear());
    socket.on("data", (chunk: Buffer) => this.#read(chunk));
    socket.on("error", (cause) => this.#fail(cause));
    const hungUp = (): void =>
      this.#lose(new VsoaError("NO_NETWORK", `${peer} closed the connection`));
    socket.on("end", () => this.open && hungUp());
    this.closed = new Promise((resolve) => {
      socket.on("close", () => {
        clearTimeout(this.#linger);
        clearTimeout(this.#stalled);
        if (this.open) hungUp();
        resolve();
      });
    });
  }

  /** The bytes that the peer has yet to take. */
  get backlog(): number {
    return this.#outbox.length + this.#socket.writableLength;
  }

  get congested(): boolean {
    return this.backlog > Math.min(CONGESTION, this.#maxBacklog / 4);
  }

  /** Sets how long the peer may take none of what it is owed, in milliseconds. 0 means for ever. */
  setSendTimeout(timeout: number): void {
    if (timeout === this.#sendTimeout) return;
    this.#sendTimeout = timeout;
    if (this.#stalled !== undefined) this.#watchAfresh();
  }

  hold(frames: Frame[]): void {
    this.#held = this.#held?.concat(frames) ?? frames;
    if (!this.#hasPaused) pauseBelowTls(this.#socket);
    this.#hasPaused = true;
    this.#socket.pause();
  }

  resume(): void {
    const frames = this.#held;
    if (!frames) return;
    this.#held = undefined;
    this.#socket.resume();
    if (this.open && frames.length > 0) this.#tell({ type: "frames", frames });
  }

  send(frame: Frame): void {
    const wasEmpty = this.#outbox.length === 0;
    this.#outbox.addFrame(frame);
    this.#added(wasEmpty);
  }

  /** Queues an encoded packet. One packet can be given to any number of links. */
  sendPacket(packet: Buffer): void {
    const wasEmpty = this.#outbox.length === 0;
    this.#outbox.addPacket(packet);
    this.#added(wasEmpty);
  }

  close(): void {
    if (!this.open) return;
    this.open = false;
    if (this.#socket.connecting) return void this.#socket.destroy();
    this.#flush();
    this.resume();
    this.#socket.end();
    this.#linger = setTimeout(() => this.#socket.destroy(), LINGER);
  }

  #added(wasEmpty: boolean): void {
    if (!this.open) return void this.#outbox.take();
    if (wasEmpty) flushSoon(this.#flush);
    if (this.backlog <= this.#maxBacklog) return;
    const detail = `${this.#peer} is not reading: its backlog passed ${this.#maxBacklog} bytes`;
    this.#drop();
    // Not now: the sender may be halfway through a publish, or have yet to note its request.
    flushSoon(() => this.#tell({ type: "lost", error: new VsoaError("SEND_TIMEOUT", detail) }));
  }

  readonly #flush = (): void => {
    if (this.#outbox.length === 0) return;
    const bytes = this.#outbox.take();
    try {
      if (this.#sendTimeout > 0) {
        if (this.#stalled === undefined) this.#watchSending();
        this.#socket.write(bytes, this.#watchAfresh);
      } else {
        this.#socket.write(bytes);
      }
    } catch (cause) {
      // Other links wait in the same flush queue.
      return this.#fail(cause);
    }
    this.#resumeIfClear();
  };

  readonly #watchAfresh = (): void => {
    clearTimeout(this.#stalled);
    this.#stalled = undefined;
    if (this.open && this.#sendTimeout > 0 && this.#socket.writableLength > 0) this.#watchSending();
  };

  #watchSending(): void {
    const timeout = this.#sendTimeout;
    this.#stalled = setTimeout(() => {
      this.#lose(new VsoaError("SEND_TIMEOUT", `${this.#peer} took nothing for ${timeout} ms`));
    }, timeout);
  }

  #resumeIfClear(): void {
    if (this.#held && !this.congested) this.resume();
  }

  #read(chunk: Buffer): void {
    if (!this.open) return;
    let frames: Frame[];
    try {
      frames = this.#reader.read(chunk);
    } catch (error) {
      return this.#lose(error as VsoaError);
    }
    if (frames.length > 0) {
      this.firstPacketBudget = Infinity;
      if (this.#held) this.hold(frames);
      else flushAfter(() => this.#tell({ type: "frames", frames }));
    } else if ((this.firstPacketBudget -= chunk.length) < 0) {
      this.#lose(new VsoaError("PARSER_FAILED", `the handshake of ${this.#peer} is too long`));
    }
  }

  #fail(cause: unknown): void {
    this.#lose(new VsoaError("NO_NETWORK", `${this.#peer}: ${netReason(cause)}`, { cause }));
  }

  #lose(error: VsoaError): void {
    const wasOpen = this.open;
    this.#drop();
    if (wasOpen) this.#tell({ type: "lost", error });
  }

  #drop(): void {
    this.open = false;
    this.#outbox.take();
    this.#socket.destroy();
  }
}
