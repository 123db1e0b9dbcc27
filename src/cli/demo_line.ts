import type { PlcSettings } from "../host/config/plcs.ts";
import { S7Simulator } from "../testing/s7_simulator.ts";

/** The tags of the demo's bottling line. */
export const LINE_TAGS = {
  RUN: { address: "DB1,X0.0", writable: true },
  SPEED_SETPOINT: { address: "DB1,INT2", writable: true, min: 0, max: 600, unit: "/min" },
  SPEED: { address: "DB1,REAL4", deadband: 0.5, unit: "/min" },
  TANK_LEVEL: { address: "DB1,REAL8", deadband: 0.2, unit: "%" },
  TEMPERATURE: { address: "DB1,REAL12", deadband: 0.05, unit: "°C" },
  BOTTLES: { address: "DB1,DINT16" },
  REJECTS: { address: "DB1,DINT20" },
  STATE: { address: "DB1,S24.12" },
  INLET_VALVE: { address: "Q4.1" },
  JAM_SENSOR: { address: "I0.0" },
} as const satisfies PlcSettings["tags"];

type LineTag = keyof typeof LINE_TAGS;

/** The scan time of the line's program, in seconds. */
const SCAN = 0.1;
const MEAN_SECONDS_BETWEEN_JAMS = 45;

/** A bottling line on a simulated S7: it ramps to its setpoint, refills its tank and jams at times. */
export class BottlingLine implements AsyncDisposable {
  readonly plc = new S7Simulator({ blocks: { 1: 40 } });

  readonly #scanning = setInterval(() => this.#scan(), SCAN * 1000);
  #speed = 0;
  #level = 72;
  #temperature = 4;
  #bottles = 0;
  #rejects = 0;
  #jammedFor = 0;

  constructor() {
    this.#set("RUN", true);
    this.#set("SPEED_SETPOINT", 420);
    this.#scan();
  }

  [Symbol.asyncDispose](): Promise<void> {
    clearInterval(this.#scanning);
    return this.plc.close();
  }

  #scan(): void {
    const isOn = this.#get("RUN") === true;
    this.#jammedFor = Math.max(this.#jammedFor - SCAN, 0);
    if (this.#speed > 100 && Math.random() < SCAN / MEAN_SECONDS_BETWEEN_JAMS) this.#jammedFor = 4;
    const isJammed = this.#jammedFor > 0;
    const target = isOn && !isJammed ? Number(this.#get("SPEED_SETPOINT")) : 0;
    this.#speed += (target - this.#speed) * (isJammed ? 0.4 : 0.08) + noise(this.#speed * 0.002);

    const filled = this.#speed / 60 * SCAN;
    this.#bottles += filled;
    if (Math.random() < filled * 0.015) this.#rejects++;
    const isRefilling = this.#level < 40 || (this.#get("INLET_VALVE") === true && this.#level < 90);
    this.#level += (isRefilling ? 3 * SCAN : 0) - filled * 0.15;
    this.#temperature += ((isRefilling ? 5.5 : 4) - this.#temperature) * 0.01 + noise(0.02);

    this.#set("SPEED", round(this.#speed, 1));
    this.#set("TANK_LEVEL", round(this.#level, 1));
    this.#set("TEMPERATURE", round(this.#temperature, 2));
    this.#set("BOTTLES", Math.floor(this.#bottles));
    this.#set("REJECTS", this.#rejects);
    this.#set("STATE", isJammed ? "jammed" : isOn ? "producing" : "stopped");
    this.#set("INLET_VALVE", isRefilling);
    this.#set("JAM_SENSOR", isJammed);
  }

  #get(tag: LineTag): unknown {
    return this.plc.get(LINE_TAGS[tag].address);
  }

  #set(tag: LineTag, value: boolean | number | string): void {
    this.plc.set(LINE_TAGS[tag].address, value);
  }
}

function noise(amplitude: number): number {
  return (Math.random() * 2 - 1) * amplitude;
}

function round(value: number, decimals: number): number {
  return Number(value.toFixed(decimals));
}
