// The campaign's user service. It holds one of everything that a service can, and crashes on request.
export default {
  start({ router, tags, databases, every, task }) {
    let way;
    let updates = 0;
    const crashIf = (asked) => {
      if (way === asked) throw new Error(`asked to crash in a ${way}`);
    };
    tags.watch((batch) => (updates += batch.length, crashIf("listener")));
    every(100, () => crashIf("beat"));
    every(500, () => databases.internal.getAllTables().catch(() => {}));
    router.get("/fragile/updates", (_request, response) => response.reply({ param: { updates } }));
    for (const asked of ["listener", "beat", "task", "timer"]) {
      router.get(`/fragile/crash/${asked}`, (_request, response) => {
        response.reply({});
        way = asked;
        task(() => Promise.try(crashIf, "task"));
        setTimeout(crashIf, 0, "timer");
      });
    }
  },
};
