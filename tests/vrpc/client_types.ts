// Each line that expects an error fails `deno check` if the proxy's type lets it pass.
import type { EventEmitter } from "node:events";
import type { VrpcClient } from "../../src/vrpc/client.ts";

interface Oven extends EventEmitter {
  heat: number;
  set(degrees: number): boolean;
  read(zone: number): Promise<number>;
  read(zones: number[]): Promise<number[]>;
  watch(callback: (degrees: number) => void): string;
  _secret(): void;
}

export async function use(client: VrpcClient): Promise<unknown> {
  const oven = await client.create<Oven>({ className: "Oven" });
  const right: [Promise<boolean>, Promise<number>, Promise<number[]>, Promise<string>] = [
    oven.set(180),
    oven.read(1),
    oven.read([1, 2]),
    oven.vrpcOn("watch", (degrees) => degrees.toFixed()),
  ];
  // @ts-expect-error: a wrong argument
  oven.set("hot");
  // @ts-expect-error: a promise is not its value
  const wrong: boolean = oven.set(180);
  // @ts-expect-error: a field does not travel
  oven.heat;
  // @ts-expect-error: a private method
  oven._secret();
  // @ts-expect-error: no such method
  oven.vrpcOn("wach", () => {});
  client.on("instanceNew", (names, { agent }) => names.join(agent));
  const untyped = await client.getInstance("oven");
  return [right, wrong, await untyped.anything(1, "two")];
}
