// Packages in the bundle list the environment as they load, and would die with a stack trace.
if (Deno.permissions.querySync({ name: "env" }).state !== "granted") {
  console.error("gantry: it needs to read the environment. Run it with --allow-env, and no list");
  Deno.exit(1);
}
