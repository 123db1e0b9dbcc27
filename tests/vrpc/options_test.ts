import { settingsOf as agentSettings } from "../../src/vrpc/agent_options.ts";
import { settingsOf as clientSettings } from "../../src/vrpc/client_options.ts";
import { VrpcAdapter, VrpcAgent, VrpcClient } from "../../src/vrpc/mod.ts";
import { assert } from "../support/assert.ts";

// Nothing here connects.
const broker = "mqtt://127.0.0.1";

Deno.test("a misspelt or mistyped option is refused by name, without its value", () => {
  const register = (options) => new VrpcAdapter().register(class Tank {}, options);
  const wrong = [
    [() => register({ funtions: [] }), /Did you mean functions/],
    [() => register({ creatable: "false" }), /creatable must be of type boolean/],
    [() => register({ constructorGuard: false }), /constructorGuard must be of type function/],
  ];
  for (const Peer of [VrpcAgent, VrpcClient]) {
    wrong.push(
      [() => new Peer({ broker, pasword: "hunter2" }), /Did you mean password/],
      [() => new Peer({ broker, token: ["hunter2"] }), /token must be of type string/],
      [() => new Peer({ broker, bestEffort: "false" }), /bestEffort must be of type boolean/],
    );
  }
  for (const [make, message] of wrong) {
    assert.throws(make, { code: "INVALID_OPTION", message });
    assert.throws(make, (error) => !error.message.includes("hunter2"));
  }
});

Deno.test("a token goes with the user of the options, or else that of the URL", () => {
  const options = { broker: "mqtt://ada@127.0.0.1", token: "sesame" };
  for (const settingsOf of [agentSettings, clientSettings]) {
    const { username, password } = settingsOf(options).link;
    assert.deepEqual([username, password], ["ada", "sesame"]);
    assert.equal(settingsOf({ ...options, username: "bob" }).link.username, "bob");
  }
});
