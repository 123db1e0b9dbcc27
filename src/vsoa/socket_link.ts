import { Buffer } from "node:buffer";
import type { Frame } from "../../actors/messages.ts";
import type { Link, LinkEvent } from "../../actors/vsoa/link.ts";
import { VsoaError } from "../../actors/vsoa/status.ts";
import { netReason, type Socket } from "../net/tcp.ts";
import { encodeFrame, FrameReader } from "./codec.ts";

/** How many unsent bytes a peer may be owed before it is cut off, unless an option says otherwise. */
export const DEFAULT_MAX_BACKLOG = 16 * 1024 * 1024;

/** How long a closing socket has to hand over what was queued, in milliseconds. */
const LINGER = 1_000;

/** Frames over a socket: one event for each read, and one write for each turn of the event loop. */
export class SocketLink implements Link {
  open = true;
  /** Resolves when the socket is gone. */
  readonly closed: Promise<void>;

  readonly #socket: Socket;
  readonly #peer: string;
  readonly #maxBacklog: number;
  readonly #tell: (event: LinkEvent) => void;
  readonly #reader = new FrameReader();
  #queued: Uint8Array[] = [];
  #queuedBytes = 0;
  #linger: ReturnType<typeof setTimeout> | undefined;

  constructor(socket: Socket, peer: string, maxBacklog: number, tell: (event: LinkEvent) => void) {
    this.#socket = socket;
    this.#peer = peer;
    this.#maxBacklog = maxBacklog;
    this.#tell = tell;
    socket.on("connect", () => tell({ type: "opened" }));
    socket.on("data", (chunk: Buffer) => this.#read(chunk));
    socket.on("error", (cause) => {
      this.#lose(new VsoaError("NO_NETWORK", `${peer}: ${netReason(cause)}`, { cause }));
    });
    const hungUp = (): void =>
      this.#lose(new VsoaError("NO_NETWORK", `${peer} closed the connection`));
    socket.on("end", () => this.open && hungUp());
    this.closed = new Promise((resolve) => {
      socket.on("close", () => {
        clearTimeout(this.#linger);
        if (this.open) hungUp();
        resolve();
      });
    });
  }

  /** The bytes that the peer has yet to take. */
  get backlog(): number {
    return this.#queuedBytes + this.#socket.writableLength;
  }

  send(frame: Frame): void {
    this.sendPacket(encodeFrame(frame));
  }

  /** Queues an encoded packet. One packet can be given to any number of links. */
  sendPacket(packet: Uint8Array): void {
    if (!this.open) return;
    if (this.#queued.push(packet) === 1) Promise.resolve().then(this.#flush);
    this.#queuedBytes += packet.length;
    if (this.backlog <= this.#maxBacklog) return;
    const detail = `${this.#peer} is not reading: its backlog passed ${this.#maxBacklog} bytes`;
    this.#lose(new VsoaError("SEND_TIMEOUT", detail));
  }

  close(): void {
    if (!this.open) return;
    this.open = false;
    if (this.#socket.connecting) return void this.#socket.destroy();
    this.#flush();
    this.#socket.end();
    this.#linger = setTimeout(() => this.#socket.destroy(), LINGER);
  }

  readonly #flush = (): void => {
    const packets = this.#queued;
    if (packets.length === 0) return;
    const bytes = packets.length === 1 ? packets[0] : Buffer.concat(packets, this.#queuedBytes);
    this.#queued = [];
    this.#queuedBytes = 0;
    this.#socket.write(bytes);
  };

  #read(chunk: Buffer): void {
    if (!this.open) return;
    let frames: Frame[];
    try {
      frames = this.#reader.read(chunk);
    } catch (error) {
      return this.#lose(error as VsoaError);
    }
    if (frames.length > 0) this.#tell({ type: "frames", frames });
  }

  #lose(error: VsoaError): void {
    const wasOpen = this.open;
    this.open = false;
    this.#queued = [];
    this.#queuedBytes = 0;
    this.#socket.destroy();
    if (wasOpen) this.#tell({ type: "lost", error });
  }
}
