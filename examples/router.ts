// A recipe service with typed, checked routes: deno run -A examples/router.ts 3001
import { logRequests, router, vpp } from "@gantry/host/router";
import { code } from "@gantry/host/vsoa";
import { z } from "zod";

const Recipe = z.object({ speed: z.number().min(0).max(1500), heated: z.boolean().default(false) });
const stored = new Map<string, z.output<typeof Recipe>>();

// `line` comes from the path that this router is mounted at, and `name` from each route's own.
const recipes = router<{ line: string }>()
  .get("/:name", ({ params }, res) => {
    const recipe = stored.get(`${params.line}/${params.name}`);
    if (recipe) res.reply(recipe);
    else res.reply({ error: "there is no such recipe" }, code.INVALID_URL);
  })
  .set("/:name", Recipe, ({ params, param }, res) => {
    stored.set(`${params.line}/${params.name}`, param);
    res.reply({ rpm: param.speed.toFixed(1) }).publish(param);
  });

const app = vpp({ info: { name: "recipes" }, passwd: Deno.env.get("VSOA_PASSWORD") });
app.use(logRequests(({ method, url, status }) => console.log(method, url, status)));
app.use("/lines/:line/recipes", recipes);
app.get("/double/:n", { params: z.object({ n: z.coerce.number() }) }, (req, res) => {
  res.reply({ twice: req.params.n * 2 });
});
app.dgram("/ping", (_req, res) => res.datagram("pong"));

await app.start(Number(Deno.args[0] ?? 3001), "127.0.0.1");
console.log(`listening on port ${app.server.address()?.port}`);
