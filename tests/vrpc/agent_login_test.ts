import { dirname } from "node:path";
import { VrpcAgent } from "../../src/vrpc/mod.ts";
import { assert } from "../support/assert.ts";
import { makeCertificates, tlsTest } from "../support/certificates.ts";
import { brokerTest, startMosquitto, withoutMosquitto } from "../support/mosquitto.ts";
import { succeeds } from "../support/needs.ts";
import { eventually, freePort, tempFolder } from "../support/world.ts";
import { rawClient } from "./agent_fixture.ts";

const test = withoutMosquitto ? brokerTest : tlsTest;

test("an agent logs in by token over mutual TLS, verifies the broker, and loads its plugin", async () => {
  using folder = tempFolder();
  const users = folder.file("users", "");
  const at = dirname(users);
  makeCertificates(at);
  assert.ok(succeeds("mosquitto_passwd", ["-b", users, "plant/line1", "sesame"]));
  const port = freePort();
  await using broker = await startMosquitto(
    `password_file ${users}\nlistener ${port} 127.0.0.1\nrequire_certificate true\n` +
      `cafile ${at}/ca.crt\ncertfile ${at}/server.crt\nkeyfile ${at}/server.key`,
  );
  const plugin = folder.file(
    "plugin.ts",
    `import { VrpcAdapter } from "${import.meta.resolve("../../src/vrpc/mod.ts")}";
     VrpcAdapter.register(class Bell { static ring() { return "ding"; } });`,
  );
  const options = {
    broker: `mqtts://127.0.0.1:${port}`,
    domain: "plant",
    agent: "line1",
    token: "sesame",
    trust_store: `${at}/ca.crt`,
    key_store: `${at}/client.crt`,
    private_key: `${at}/client.key`,
  };
  const mistakes = [[{ token: "guess" }, /authorized/], [
    { trust_store: undefined },
    /certificate/,
  ]];
  for (const [mistake, words] of mistakes) {
    await using refused = VrpcAgent.create({ ...options, ...mistake });
    refused.serve();
    await eventually(() => assert.match(refused.inspect().problem, words));
  }
  await using agent = VrpcAgent.create({ ...options, plugin });
  await agent.serve();
  const { ask } = await rawClient(broker);
  assert.equal((await ask("Bell/__static__/ring")).r, "ding");
});
