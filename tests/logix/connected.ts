import { logixDriver } from "../../src/logix/driver.ts";
import { LogixSimulator } from "../../src/testing/logix_simulator.ts";
import { startRelay } from "../support/relay.ts";

/** A simulator, a relay before it, and a link through that. `prepare` sees the relay first. */
export async function connected(program, options = {}, prepare = () => {}) {
  await using stack = new AsyncDisposableStack();
  const plc = stack.use(new LogixSimulator(program));
  const { host, port } = await plc.start();
  const relay = stack.use(await startRelay(port));
  prepare(relay);
  const losses = [];
  const driver = logixDriver({ host, port: relay.port, ...options }, (tag) => tag);
  const reconnect = async (onProgress) => {
    const link = driver.open((error) => losses.push(error), onProgress);
    kept.defer(() => link.close());
    await link.ready;
    return link;
  };
  const kept = stack.use(new DisposableStack());
  const link = await reconnect();
  const resources = stack.move();
  return {
    plc,
    relay,
    link,
    losses,
    reconnect,
    read: async (address) => (await link.read([address]))[0],
    write: (values) => link.write(Object.entries(values).map(([tag, value]) => ({ tag, value }))),
    /** The CIP service of each packet that `work` sends. */
    async servicesOf(work) {
      const services = [];
      relay.onRequest = (chunk) => (services.push(chunk[46]), [chunk]);
      await work();
      return services;
    },
    /** How many requests have changed the simulator's memory, or tried to. */
    writes: () =>
      Object.entries(plc.requests).reduce(
        (sum, [name, n]) => sum + (/write/i.test(name) ? n : 0),
        0,
      ),
    [Symbol.asyncDispose]: () => resources.disposeAsync(),
  };
}
