// Mistakes that the compiler must catch. example_test.ts type-checks this file.
import { z } from "zod";
import { router } from "../../src/router/mod.ts";

const Speed = z.object({ speed: z.number() });

router()
  // @ts-expect-error The path has no such parameter.
  .get("/a/:id/b", (req) => req.params.name)
  // @ts-expect-error Without a schema, the param is unknown.
  .set("/a", (req) => req.param.speed)
  // @ts-expect-error The speed is a number.
  .set("/a", Speed, (req) => req.param.speed.trim())
  // @ts-expect-error The same, with the schemas in an object.
  .set("/a/:id", { param: Speed }, (req) => req.params.id.trim() + req.param.speed.trim())
  // @ts-expect-error A datagram has no reply.
  .dgram("/a", (_req, res) => res.reply("no"))
  // @ts-expect-error Middleware must tell calls from datagrams first.
  .use("/a/:id", (req) => req.seqno)
  .use("/a/:id", (req, _res, next) => next(req.params.id.trim()))
  .set("/a/:id", { param: Speed }, (req) => req.params.id.trim() + req.param.speed.toFixed());
