import { once } from "node:events";
import net from "node:net";

/**
 * A TCP relay to a port of loopback. `onReply(chunk)` and `onRequest(chunk)` can be replaced at any
 * time; each returns the pieces to pass on, which are sent apart.
 */
export async function startRelay(targetPort) {
  const sockets = new Set();
  const pass = (from, to, hook) => {
    let sent = Promise.resolve();
    sockets.add(from.setNoDelay(true));
    from.on("error", () => {}).on(
      "close",
      () => (sockets.delete(from), sent.then(() => to.destroy())),
    );
    from.on("data", (chunk) => {
      const pieces = relay[hook](chunk);
      for (const piece of pieces) {
        sent = sent.then(() => to.write(piece));
        if (pieces.length > 1) {
          sent = sent.then(() => new Promise((resolve) => setImmediate(resolve)));
        }
      }
    });
  };
  const server = net.createServer((near) => {
    const far = net.connect(targetPort, "127.0.0.1");
    relay.connections++;
    pass(near, far, "onRequest");
    pass(far, near, "onReply");
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const relay = {
    port: server.address().port,
    connections: 0,
    onRequest: (chunk) => [chunk],
    onReply: (chunk) => [chunk],
    /** Drops every connection. New ones are still taken. */
    cut: () => Promise.all([...sockets].map((socket) => once(socket.destroy(), "close"))),
    [Symbol.asyncDispose]: () => Promise.all([relay.cut(), once(server.close(), "close")]),
  };
  return relay;
}
