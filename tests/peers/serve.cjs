// Offers the functions of one peer module to a test: a JSON line in, a JSON line out.
const process = require("node:process");
const readline = require("node:readline");

const peer = require(process.argv[2]);
const answer = (reply) => process.stdout.write(`${JSON.stringify(reply)}\n`);

readline.createInterface({ input: process.stdin })
  .on("line", async (line) => {
    const { id, name, args } = JSON.parse(line);
    try {
      answer({ id, result: await peer[name](...args) });
    } catch (error) {
      answer({ id, error: { ...error, message: String(error?.message ?? error) } });
    }
  })
  .on("close", () => process.kill(process.pid, "SIGKILL"));
