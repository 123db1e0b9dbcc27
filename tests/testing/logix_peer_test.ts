import { Socket } from "node:net";
import ethernetIp from "st-ethernet-ip";
import { fakeTime } from "../../src/testing/fake_time.ts";
import { LogixSimulator } from "../../src/testing/logix_simulator.ts";
import { assert } from "../support/assert.ts";

/** Runs `connect` with the package's fixed port 44818 swapped for the simulator's. */
async function redirected(endpoint, connect) {
  const original = Socket.prototype.connect;
  Socket.prototype.connect = function (_options, listener) {
    return original.call(this, endpoint, listener);
  };
  try {
    await connect();
  } finally {
    Socket.prototype.connect = original;
  }
}

for (const isConnected of [true, false]) {
  const mode = isConnected ? "over a connection" : "by Unconnected Send";
  Deno.test(`st-ethernet-ip's Controller uses the Logix simulator ${mode}`, async () => {
    // The package never clears its time-outs.
    using _time = fakeTime();
    const many = (prefix, length) =>
      Object.fromEntries(Array.from({ length }, (_, at) => [`${prefix}${at}`, "DINT"]));
    await using plc = new LogixSimulator({
      slot: 2,
      // The package throws when it has to send a 32-bit instance id.
      wideIds: false,
      types: {
        Recipe: { Name: "STRING", Temp: "REAL", Steps: "DINT[2]", On: "BOOL" },
        Wide: many("Member", 60),
      },
      tags: { ...many("Tag", 100), Long: "DINT[300]", W: "Wide", "Program:Main.R": "Recipe" },
    });
    const client = new ethernetIp.Controller(isConnected);
    const read = async (...address) => {
      const tag = client.newTag(...address);
      await client.readTag(tag);
      return tag;
    };
    try {
      await redirected(await plc.start(), () => client.connect("127.0.0.1", 2));
      assert.equal(client.properties.name, "1756-L83E/B");
      assert.equal(client.tagList.filter(({ name }) => /^Tag\d+$/.test(name)).length, 100);
      assert.ok(plc.requests.listSymbols > 2);

      plc.set("Tag99", -12345);
      const number = await read("Tag99");
      assert.equal(number.value, -12345);
      await client.writeTag(number, 8);
      await client.writeTag(await read("Tag99.1"), true);
      assert.equal(plc.get("Tag99"), 10);

      const recipe = { Name: "Rye", Temp: 72.5, Steps: [1, -2], On: true };
      plc.set("Program:Main.R", recipe);
      const structure = await read("R", "Main");
      assert.deepEqual(structure.value, { ...recipe, ZZZZZZZZZZRecipe3: 1 });
      structure.value = { ...structure.value, Name: "Spelt" };
      await client.writeTag(structure);
      assert.deepEqual(plc.get("Program:Main.R"), { ...recipe, Name: "Spelt" });

      plc.set("W.Member59", 59);
      assert.equal((await read("W")).value.Member59, 59);
      plc.set("Long", [...Array(300).keys()]);
      assert.deepEqual((await read("Long", null, false, 1, 300)).value, plc.get("Long"));

      const group = new ethernetIp.TagGroup();
      const tags = ["Tag0", "Tag99"].map((name) => new ethernetIp.Tag(name));
      for (const tag of tags) group.add(tag);
      await client.readTagGroup(group);
      assert.deepEqual(tags.map(({ value }) => value), [0, 10]);
      await assert.rejects(read("Missing"), { generalStatusCode: 4 });
      for (const service of ["modify", "multi", "readFragmented"]) {
        assert.ok(plc.requests[service] > 0, service);
      }
      if (isConnected) await client.forwardClose();
    } finally {
      Socket.prototype.destroy.call(client);
    }
  });
}
