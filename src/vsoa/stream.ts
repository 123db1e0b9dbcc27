import type { Buffer } from "node:buffer";
import { Duplex } from "node:stream";
import type { Actor } from "xstate";
import { checkRange, GantryError, MAX_DELAY } from "../../actors/errors.ts";
import { loggerFor } from "../../actors/log.ts";
import { watchedActor } from "../../actors/run_actor.ts";
import { tunnelMachine } from "../../actors/vsoa/tunnel.ts";
import { type Endpoint, formatEndpoint, netReason, type Socket } from "../net/tcp.ts";
import type { TlsOptions } from "../net/tls.ts";
import { pauseBelowTls } from "../net/tls_pause.ts";
import { socketAddressOf } from "./address.ts";
import { awaitCaller, dial, type Meeting, type MeetingEvents } from "./stream_meeting.ts";
import { alsoTo, attempt } from "./user_code.ts";
import { webStreamsOf } from "./web_streams.ts";

const log = loggerFor("vsoa", "stream");

const CONNECT_TIMEOUT = 10_000;
const KEEP_ALIVE = 10_000;
/** What each direction holds before it pushes back, and the most that one write hands the socket. */
const WINDOW = 64 * 1024;

type Done = (error?: Error | null) => void;

/**
 * Raw bytes both ways, on a connection of their own. It is a Node `Duplex`, and {@link toWeb} gives
 * it as web streams. Besides the events of a `Duplex` it emits `connect`, with the peer's address,
 * and `timeout`. What is written before `connect` waits for it. An `error` without a listener is
 * logged, not thrown.
 */
export class VsoaStream extends Duplex {
  /** The tunnel id: the server's port for this stream. */
  readonly tunid: number;

  readonly #meeting: Meeting;
  readonly #actor: Actor<typeof tunnelMachine>;
  #socket: Socket | undefined;
  /** The write, or the end, that waits for the peer to come. */
  #held: { proceed(): void; done: Done } | undefined;
  #peerHasEnded = false;
  #isShuttingDown = false;
  #closing: Promise<void> | undefined;

  /** `createStream` of a server or a client makes these. @ignore */
  constructor(meet: (events: MeetingEvents) => Meeting, timeout = CONNECT_TIMEOUT) {
    super({ allowHalfOpen: false, highWaterMark: WINDOW });
    checkRange("timeout", timeout, 1, MAX_DELAY);
    this.#meeting = meet({
      met: (socket) => {
        this.#socket = socket;
        this.#actor.send({ type: "connected" });
      },
      failed: (cause) => this.#fail(cause),
    });
    this.tunid = this.#meeting.endpoint.port;
    const name = `the stream at ${formatEndpoint(this.#meeting.endpoint)}`;
    const port = {
      opened: (): void => this.#open(this.#socket!),
      shutDown: (): void => this.#shutDown(),
      hasUnsent: (): boolean =>
        this.writableLength > 0 || (this.writableEnded && !this.writableFinished),
      peerHasEnded: (): boolean => this.#peerHasEnded,
    };
    this.#actor = watchedActor(tunnelMachine, { port, name, timeout }, (crash) => {
      this.#ended(crash ?? this.#actor.getSnapshot().context.error);
    });
    this.on("error", (error) => log.debug("A stream ended early: {error}", { error }));
    this.on("finish", () => this.#actor.send({ type: "sent" }));
    this.#actor.start();
  }

  /** Names the only IP address that may take this stream. It has no effect on a client's end. */
  expect(addr: string): void {
    this.#meeting.expect?.(addr);
  }

  /** The stream as a pair of web streams. Read and write through them alone from then on. */
  toWeb(): { readable: ReadableStream<Uint8Array>; writable: WritableStream<Uint8Array> } {
    return webStreamsOf(this);
  }

  /**
   * Sends what has been written, drops what still comes in, and frees the connection. It rejects if
   * written bytes could not be sent. To give up at once, call `destroy`.
   */
  close(): Promise<void> {
    return this.#closing ??= alsoTo(this.#close());
  }

  /** The same as {@link close}. */
  override [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @ignore */
  override _read(): void {
    this.#socket?.resume();
  }

  /** @ignore */
  override _write(chunk: Buffer, encoding: string, done: Done): void {
    if (!this.#socket) {
      this.#held = { proceed: () => this._write(chunk, encoding, done), done };
      return;
    }
    // In slices, so that a slow reader of one large write is not taken for a stalled one.
    this.#socket.write(chunk.subarray(0, WINDOW), (error) => {
      if (error) this.#fail(error);
      if (this.destroyed) return done(this.errored ?? error);
      if (this.#isShuttingDown) this.#actor.send({ type: "sent" });
      if (chunk.length > WINDOW) this._write(chunk.subarray(WINDOW), encoding, done);
      else done();
    });
  }

  /** @ignore */
  override _final(done: Done): void {
    if (!this.#socket) this.#held = { proceed: () => this._final(done), done };
    else if (this.#socket.destroyed) done();
    else this.#socket.end(() => done());
  }

  /** @ignore */
  override _destroy(error: Error | null, done: Done): void {
    if (this.#actor.getSnapshot().status === "active") this.#actor.send({ type: "destroyed" });
    // A `Duplex` calls back none of its writes until the one under way has.
    this.#held?.done(error ?? new GantryError("CLOSED", "the stream ended before its peer came"));
    this.#held = undefined;
    // A reset tells the peer that what it got is not the whole.
    this.#meeting.close(error !== null && !this.#isComplete()).then(() => done(error));
  }

  async #close(): Promise<void> {
    if (this.closed) return;
    const wasUnsent = !this.destroyed && this.writableLength > 0;
    const closed = new Promise((resolve) => this.once("close", resolve));
    if (!this.destroyed) this.#actor.send({ type: "close" });
    await closed;
    if (wasUnsent && this.errored && !this.writableFinished) throw this.errored;
  }

  #open(socket: Socket): void {
    // Whether the peer's end also ends our writing is for this stream to say, once it has been read.
    socket.allowHalfOpen = true;
    socket.setKeepAlive(true, KEEP_ALIVE);
    pauseBelowTls(socket);
    socket.on("data", (chunk: Buffer) => {
      if (!this.#isShuttingDown && !this.push(chunk)) socket.pause();
    });
    socket.on("end", () => {
      this.#peerHasEnded = true;
      this.push(null);
      // So that a stream that is only written to ends too.
      this.read(0);
      if (this.#isShuttingDown && !this.destroyed) this.#actor.send({ type: "peerEnded" });
    });
    socket.on("error", (error) => this.#isComplete() || this.#fail(error));
    socket.on("close", () => this.#peerHasEnded || this.#fail("the connection was lost"));
    const held = this.#held;
    this.#held = undefined;
    held?.proceed();
    const peer = socketAddressOf({ host: socket.remoteAddress ?? "", port: socket.remotePort! });
    this.#tell("connect", peer);
  }

  #shutDown(): void {
    if (this.#isShuttingDown) return;
    this.#isShuttingDown = true;
    this.#socket!.resume();
    if (this.writableFinished) this.#actor.send({ type: "sent" });
    else if (!this.writableEnded) this.end();
  }

  #isComplete(): boolean {
    return this.#peerHasEnded && this.writableLength === 0;
  }

  #fail(cause: unknown): void {
    if (this.#actor.getSnapshot().status !== "active") return;
    this.#actor.send({ type: "failed", reason: netReason(cause), cause });
  }

  #ended(error: Error | undefined): void {
    if (this.destroyed) return;
    if (error instanceof GantryError && error.code === "STREAM_TIMEOUT") this.#tell("timeout");
    if (error || this.readableEnded) return void this.destroy(error);
    // Whoever reads sees an ordinary end.
    this.once("end", () => this.destroy()).push(null);
    while (this.read() !== null);
  }

  #tell(event: string, ...details: unknown[]): void {
    attempt(() => this.emit(event, ...details), (error) => this.destroy(error as Error));
  }
}

/** Opens a port on the IP address `host`, and returns the stream that its first connection gets. */
export function acceptStream(
  { host, tls, timeout }: { host: string; tls?: TlsOptions; timeout?: number },
): VsoaStream {
  return new VsoaStream((events) => awaitCaller(host, tls, events), timeout);
}

/** Connects to the stream that a server has opened at `endpoint`. */
export function openStream(
  endpoint: Endpoint,
  tls: TlsOptions | undefined,
  timeout?: number,
): VsoaStream {
  checkRange("tunid", endpoint.port, 1, 65_535);
  return new VsoaStream((events) => dial(endpoint, tls, events), timeout);
}
