/**
 * Makes a `Deno.test` for tests that need something from outside. While `missing` gives a reason,
 * they are skipped and say so; with GANTRY_NO_SKIP set, as in CI, they fail.
 */
export function testThatNeeds(missing) {
  return (name, fn) => {
    if (!missing) return Deno.test(name, fn);
    if (!Deno.env.get("GANTRY_NO_SKIP")) {
      return Deno.test.ignore(`${name} (skipped: ${missing})`, fn);
    }
    Deno.test(name, () => Promise.reject(new Error(missing)));
  };
}

/** Whether a command can be run, and succeeds. */
export function succeeds(command, args, options = {}) {
  try {
    return new Deno.Command(command, { args, ...options }).outputSync().success;
  } catch {
    return false;
  }
}
