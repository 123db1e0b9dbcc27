// Tells the soak what the gateway's process holds. It needs V8's --expose-gc, and Linux.
const entriesOf = (folder) => [...Deno.readDirSync(folder)].length;

export default {
  start({ router }) {
    router.get("/gauge", async (_request, response) => {
      // Buffers and finalizers are seen to only after a collection, and then leave garbage too.
      for (let pass = 0; pass < 3; pass++) {
        await new Promise((resolve) => setTimeout(resolve, 50));
        globalThis.gc();
      }
      const { heapUsed, external, rss } = Deno.memoryUsage();
      response.reply({
        param: {
          pid: Deno.pid,
          heap: (heapUsed + external) / 1e6,
          rss: rss / 1e6,
          handles: entriesOf("/proc/self/fd"),
          threads: entriesOf("/proc/self/task"),
        },
      });
    });
  },
};
