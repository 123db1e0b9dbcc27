import { TagFault } from "../../actors/plc/driver.ts";
import { parseAddress } from "../../src/s7/address.ts";
import { s7Driver } from "../../src/s7/driver.ts";

/** One link of the S7 driver, on which each tag is named by its address. */
export function s7Link(port, addresses, options = {}) {
  const lost = [];
  const link = s7Driver({ host: "127.0.0.1", port, ...options }, (address) => parseAddress(address))
    .open((error) => lost.push(error));
  return {
    lost,
    ready: link.ready,
    async read() {
      await link.ready;
      return (await link.read(addresses)).map((value) =>
        value instanceof TagFault ? `bad: ${value.reason}` : value
      );
    },
    async write(tag, value, whole) {
      await link.ready;
      await link.write([{ tag, value, whole }]);
    },
    [Symbol.dispose]: () => link.close(),
  };
}
