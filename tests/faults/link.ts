import { once } from "node:events";
import net from "node:net";

/** A cable to a port of loopback, with the faults of a plant's network. `heal` ends them all. */
export async function startLink(targetPort) {
  const pairs = new Set();
  let fault;
  const end = (pair) => (pairs.delete(pair), pair.near.destroy(), pair.far.destroy());
  const cut = () => pairs.forEach(end);

  async function carry(pair, from, to) {
    for await (const chunk of from) {
      await fault?.frozen?.promise;
      if (pair.isSilent) continue;
      if (from === pair.far && pair.hasCommitted) return;
      if (fault?.losesCommits && /COMMIT(?!TED)/.test(chunk)) pair.hasCommitted = true;
      const size = fault?.pieceSize ?? chunk.length;
      for (let at = 0; at < chunk.length; at += size) {
        await new Promise((resolve) => to.write(chunk.subarray(at, at + size), resolve));
        if (size < chunk.length) await new Promise(setImmediate);
      }
    }
  }

  const server = net.createServer((near) => {
    if (fault?.isCut) return near.destroy();
    const far = net.connect(targetPort, "127.0.0.1");
    const pair = { near, far };
    pairs.add(pair);
    for (const [from, to] of [[near, far], [far, near]]) {
      from.setNoDelay(true).on("error", () => {});
      carry(pair, from, to).catch(() => {}).then(() =>
        (from === near || !pair.isSilent) && end(pair)
      );
    }
  }).listen(0, "127.0.0.1");
  await once(server, "listening");

  const heal = () => (fault?.frozen?.resolve(), fault = undefined);
  return {
    port: server.address().port,
    heal,
    /** Drops every connection, and each new one. */
    cut: () => (fault = { isCut: true }, cut()),
    /** Holds all bytes back, and passes them on when it heals. */
    freeze: () => void (fault = { frozen: Promise.withResolvers() }),
    split: (pieceSize) => void (fault = { pieceSize }),
    /** Lets each commit through, and drops its connection in the place of the answer. */
    loseCommits: () => void (fault = { losesCommits: true }),
    /** Forgets the open connections without telling their clients, as a restarted firewall does. */
    forget: () => pairs.forEach((pair) => (pair.isSilent = true, pair.far.destroy())),
    [Symbol.asyncDispose]: () => (heal(), cut(), once(server.close(), "close")),
  };
}
