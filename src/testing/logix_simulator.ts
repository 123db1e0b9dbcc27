import { checkRange } from "../../actors/errors.ts";
import { Controller, type LogixService } from "./logix/controller.ts";
import { type LogixProject, Project } from "./logix/project.ts";
import { Session } from "./logix/session.ts";
import { find, load, type LogixValue, store } from "./logix/values.ts";
import { type Conversation, SimulatedPlc } from "./simulated_plc.ts";

export type { LogixProject, LogixService, LogixValue };

/** What a {@link LogixSimulator} is like. */
export interface LogixSimulatorOptions extends LogixProject {
  /** The controller's slot in the chassis. Default: 0. */
  slot?: number;
  /** No backplane, multi-service requests, instance addressing or class 0xAC. Default: false. */
  micro800?: boolean;
  /** Whether it takes a Large Forward Open, as old firmware does not. Default: true. */
  largeConnections?: boolean;
  /** Whether half the tags get ids past 65,535, which some clients cannot send. Default: true. */
  wideIds?: boolean;
}

/**
 * A Logix controller that speaks EtherNet/IP on a socket.
 *
 * @example
 * ```ts ignore
 * await using plc = new LogixSimulator({
 *   types: { Recipe: { Name: "STRING", Temp: "REAL" } },
 *   tags: { Speed: "DINT", "Program:Main.R": "Recipe" },
 * });
 * const { port } = await plc.start();
 * plc.set("Program:Main.R", { Temp: 72.5 });
 * ```
 */
export class LogixSimulator extends SimulatedPlc {
  readonly #controller: Controller;
  readonly #wideIds: boolean;

  /** Creates a controller whose tags are all zeros. */
  constructor(options: LogixSimulatorOptions = {}) {
    super();
    const { slot = 0, micro800 = false, largeConnections = true } = options;
    const model = {
      slot: Math.floor(checkRange("slot", slot, 0, 255)),
      micro800,
      largeConnections,
    };
    this.#wideIds = options.wideIds ?? true;
    this.#controller = new Controller(model, new Project(options, 0, this.#wideIds));
  }

  /** How often each service was asked for. Those inside a multi-service request count too. */
  get requests(): Record<LogixService, number> {
    return this.#controller.requests;
  }

  /** The value at a path such as `Grid[1,2]`, `Program:Main.R.Temp` or `Speed.3`. */
  get(path: string): LogixValue {
    return load(find(this.#controller.project, path));
  }

  /** Stores a value as the PLC's own program would. Structures and arrays may be given in part. */
  set(path: string, value: LogixValue): void {
    store(find(this.#controller.project, path), value, path);
  }

  /** Replaces the project. Tags start from zero under new ids, and connections stay up. */
  download(project: LogixProject): void {
    const generation = this.#controller.project.generation + 1;
    this.#controller.project = new Project(project, generation, this.#wideIds);
  }

  /** Begins an EtherNet/IP session. */
  protected override converse(hangUp: () => void): Conversation {
    return new Session(this.#controller, hangUp);
  }
}
