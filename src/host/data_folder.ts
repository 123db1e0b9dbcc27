import { join } from "node:path";
import { GantryError, messageOf } from "../../actors/errors.ts";

/** How often a gateway that records notes that it is alive, in milliseconds. */
const HEARTBEAT = 5_000;
/** The note is always as long, so that writing it needs no new room on the disk. */
const NOTE_SIZE = 128;

/** A time by which a gateway had died that was last `alive` then. */
function deathAfter(alive: number): number {
  const latest = alive + HEARTBEAT + 1_000;
  // A power cut can set the clock back, and the end of the record must still follow its last samples.
  return alive > Date.now() ? latest : Math.min(latest, Date.now() - 1);
}

/** A data folder that this gateway has to itself. The system lets go of the lock if the process dies. */
export class DataFolder implements AsyncDisposable {
  /** If the last gateway here did not stop in good order: a time by which it had died. */
  diedAt: number | undefined;

  readonly #file: Deno.FsFile;
  #heartbeat: ReturnType<typeof setInterval> | undefined;
  #writing: Promise<void> = Promise.resolve();

  private constructor(file: Deno.FsFile) {
    this.#file = file;
  }

  /** Makes the folder if it is missing, and takes it. It throws if another gateway has it. */
  static async take(folder: string): Promise<DataFolder> {
    const path = join(folder, "gantry.lock");
    const file = await Deno.mkdir(folder, { recursive: true })
      .then(() => Deno.open(path, { read: true, write: true, create: true }))
      .catch((cause) =>
        Promise.reject(
          new GantryError(
            "DATA_FOLDER",
            `cannot use the data folder ${folder}: ${messageOf(cause)}`,
            { cause },
          ),
        )
      );
    if (!await file.tryLock(true)) {
      file.close();
      throw new GantryError(
        "DATA_FOLDER_IN_USE",
        `another gateway is using the data folder ${folder}. Stop it, or give this one its own with data:`,
      );
    }
    const taken = new DataFolder(file);
    const note = new Uint8Array(NOTE_SIZE);
    const alive = /"alive":(\d+)/.exec(
      new TextDecoder().decode(note.subarray(0, await file.read(note) ?? 0)),
    );
    if (alive) taken.diedAt = deathAfter(Number(alive[1]));
    return taken;
  }

  /** From now on, leaves word of the time, so that the next gateway can tell when the record broke off. */
  async keepAlive(): Promise<void> {
    if (this.#heartbeat !== undefined) return;
    this.#heartbeat = setInterval(() => this.#note(Date.now()), HEARTBEAT);
    await this.#note(Date.now());
  }

  async [Symbol.asyncDispose](): Promise<void> {
    clearInterval(this.#heartbeat);
    if (this.#heartbeat !== undefined) await this.#note(undefined);
    this.#file.close();
  }

  #note(alive: number | undefined): Promise<void> {
    return this.#writing = this.#writing.then(async () => {
      await this.#file.seek(0, Deno.SeekMode.Start);
      await this.#file.write(
        new TextEncoder().encode(
          JSON.stringify({ version: 1, pid: Deno.pid, alive }).padEnd(NOTE_SIZE),
        ),
      );
      await this.#file.syncData();
    }).catch(() => {});
  }
}
