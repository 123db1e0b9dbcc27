import manifest from "../../deno.json" with { type: "json" };
import { program } from "../../src/cli/program.ts";
import { assert } from "../support/assert.ts";
import { gantry } from "../support/process.ts";

const withChildren = (command) => [command, ...command.commands.flatMap(withChildren)];

/** The words that a shell would pass for an example, up to any redirection. */
const wordsOf = (line) =>
  Array.from(line.split(" > ")[0].matchAll(/'([^']*)'|\S+/g), ([all, quoted]) => quoted ?? all);

Deno.test("every command has examples, and the command line takes each of them", () => {
  let printed, reached;
  // The real parser, with nothing behind it: no example is carried out.
  for (const command of withChildren(program)) {
    const write = (text) => printed += text;
    command.exitOverride().configureOutput({ writeOut: write, writeErr: write });
    if (command.commands.length === 0) command.action(() => void (reached = command));
  }
  const parse = (words) => program.parse(words, { from: "user" });
  assert.throws(() => parse(["run", "a.yaml", "--wach"]), { code: "commander.unknownOption" });

  for (const command of withChildren(program)) {
    printed = "";
    command.outputHelp();
    const examples = Array.from(printed.matchAll(/^ {2}gantry (.+)$/gm), ([, line]) => line);
    assert.ok(examples.length > 0, `${command.name()} has no examples`);
    for (const line of examples) {
      if (line.endsWith("--help")) {
        assert.throws(() => parse(wordsOf(line)), { code: "commander.helpDisplayed" });
        continue;
      }
      reached = undefined;
      parse(wordsOf(line));
      assert.ok(withChildren(command).includes(reached), line);
    }
  }
});

Deno.test("--version prints the version, and --help ends in examples", async () => {
  const [version, help] = await Promise.all(
    ["--version", "--help"].map((flag) => gantry([flag]).ended),
  );
  assert.deepEqual(version, { code: 0, output: `${manifest.version}\n` });
  assert.equal(help.code, 0);
  assert.match(help.output, /Commands:[^]+Examples:[^]+gantry init line1/);
});
