import * as z from "zod";
import * as field from "./fields.ts";
import { list, named, section } from "./groups.ts";
import { writtenAs } from "./json_schema.ts";

/** One user. A prefix ends in `/`; anything else is one URL. */
export interface UserSettings {
  /** What this user logs in with. No two users may share one. */
  password?: string;
  /** The common name of this user's client certificate. With a password too, both are needed. */
  certificate?: string;
  /** What this user may get and subscribe to, beside all that it may write. */
  read?: string | string[];
  /** What this user may set. */
  write?: string | string[];
}

/** One user, checked. */
export interface UserConfig extends UserSettings {
  read: string[];
  write: string[];
}

const prefix = field.matching(
  /^\/[^*]*$/,
  "a URL, or a prefix that ends in a slash, such as /tags/press/",
);
const prefixList = list(prefix, 10_000);

/** One URL or prefix, or a list of them. */
export const prefixes = writtenAs(
  (of) => ({ anyOf: [of(prefix), of(prefixList)] }),
  z.preprocess((input) => typeof input === "string" ? [input] : input, prefixList),
);

const user = section({
  password: field.secret.optional().describe("What this user logs in with. No two may share one."),
  certificate: field.text("the common name of a client certificate").optional().describe(
    "The common name of this user's client certificate.",
  ),
  read: prefixes.describe("The URLs or prefixes that this user may get and subscribe to."),
  write: prefixes.describe("The URLs or prefixes that this user may set, and also read."),
}, (_, complain, given) => {
  if (given.password === undefined && given.certificate === undefined) {
    complain("password", "it is missing. Give a password or a certificate.");
  }
});

/** The `users` section. */
export const users: z.ZodType<Map<string, UserConfig>> = named(user, 10_000).superRefine(
  (all, context) => {
    for (const key of ["password", "certificate"] as const) {
      const owners = Map.groupBy(
        [...all].filter(([, one]) => one[key] !== undefined),
        ([, one]) => one[key],
      );
      for (const [[first], ...others] of owners.values()) {
        for (const [name] of others) {
          context.addIssue({
            code: "custom",
            path: [name, key],
            message: `${first} has the same. Each user needs its own.`,
          });
        }
      }
    }
  },
);
