import { CALL_DEADLINE, OpenCalls } from "../../actors/vrpc/open_calls.ts";
import { MAX_RECENT, RecentRequests } from "../../actors/vrpc/recent_requests.ts";
import { fakeTime } from "../../src/testing/fake_time.ts";
import { decode, encode } from "../../src/vrpc/wire.ts";
import { assert } from "../support/assert.ts";

Deno.test("a call that hangs is answered once, and gives up its place", async () => {
  await using time = fakeTime();
  const [calls, answers, result] = [new OpenCalls(), [], Promise.withResolvers()];
  calls.add(result.promise, (outcome) => answers.push(outcome.error?.code));
  await time.advance(CALL_DEADLINE);
  result.resolve();
  await time.advance(1);
  assert.deepEqual([answers, calls.report().depth], [["OUTCOME_UNKNOWN"], 0]);
});

Deno.test("only the latest requests are remembered", () => {
  const recent = new RecentRequests();
  for (let n = 0; n <= MAX_RECENT; n++) recent.isRepeat(`${n}`);
  assert.deepEqual([recent.isRepeat("1"), recent.isRepeat("0")], [true, false]);
});

Deno.test("values that JSON lacks are sent as text, and only true cycles are cut", () => {
  const twice = { n: 1 };
  const value = { twice: [twice, twice], big: 2n ** 63n, nan: NaN };
  value.self = value;
  assert.deepEqual(decode(new TextEncoder().encode(encode(value))), {
    twice: [twice, twice],
    big: "9223372036854775808",
    nan: "NaN",
    self: "[Circular]",
  });
});
