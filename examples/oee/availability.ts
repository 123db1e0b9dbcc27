// A service that works out for how much of the time the press has run, and serves that.
import { defineService } from "@gantry/host";

export default defineService(({ router, tags, every, log }) => {
  const seconds = { running: 0, stopped: 0, unknown: 0 };

  every(1000, () => {
    const { value, quality } = tags.get("press", "RUNNING");
    seconds[quality === "bad" ? "unknown" : value ? "running" : "stopped"]++;
  });

  tags.watch((updates) => {
    const hasStopped = updates.some(({ tag, value }) => tag === "RUNNING" && value === false);
    if (hasStopped) log.info("The press has stopped");
  });

  router.get("/availability", (_request, response) => {
    const known = seconds.running + seconds.stopped;
    response.reply({ seconds, availability: known > 0 ? seconds.running / known : null });
  });
});
