import type { PlcSettings } from "../host/config/plcs.ts";
import { LogixSimulator } from "../testing/logix_simulator.ts";

/** The tags of the demo's palletiser. */
export const PALLETISER_TAGS = {
  CASES: "Pallet.Cases",
  PALLETS: "Program:Stack.Finished",
  CASES_PER_PALLET: { address: "Recipe.CasesPerPallet", writable: true, min: 1, max: 96 },
  AIR_PRESSURE: {
    address: "AirRaw",
    rawMin: 0,
    rawMax: 32_000,
    scaledMin: 0,
    scaledMax: 10,
    unit: "bar",
    deadband: 0.05,
  },
} as const satisfies PlcSettings["tags"];

const BOTTLES_PER_CASE = 12;
/** Raw air pressures, and how much comes back in a scan. */
const AIR = { lifting: 17_600, full: 19_200, recovery: 160 };

/** A palletiser on a simulated Logix controller, which stacks what the filler has made. */
export class Palletiser implements AsyncDisposable {
  readonly plc = new LogixSimulator({
    types: { Pallet: { Cases: "DINT" }, Recipe: { Name: "STRING", CasesPerPallet: "DINT" } },
    tags: { Pallet: "Pallet", Recipe: "Recipe", AirRaw: "INT", "Program:Stack.Finished": "DINT" },
  });

  readonly #scanning: ReturnType<typeof setInterval>;
  #stacked = 0;

  constructor(bottlesMade: () => number) {
    this.plc.set("Recipe", { Name: "12 x 0.5 l", CasesPerPallet: 24 });
    this.#scanning = setInterval(
      () => this.#scan(Math.floor(bottlesMade() / BOTTLES_PER_CASE)),
      100,
    );
  }

  [Symbol.asyncDispose](): Promise<void> {
    clearInterval(this.#scanning);
    return this.plc.close();
  }

  #scan(casesMade: number): void {
    const get = (path: string): number => Number(this.plc.get(path));
    const isLifting = this.#stacked < casesMade;
    const recovered = Math.min(Math.max(get("AirRaw"), AIR.lifting) + AIR.recovery, AIR.full);
    this.plc.set("AirRaw", isLifting ? AIR.lifting : recovered);
    if (!isLifting) return;
    this.#stacked++;
    const isFull = get("Pallet.Cases") + 1 >= get("Recipe.CasesPerPallet");
    this.plc.set("Pallet.Cases", isFull ? 0 : get("Pallet.Cases") + 1);
    if (isFull) this.plc.set("Program:Stack.Finished", get("Program:Stack.Finished") + 1);
  }
}
