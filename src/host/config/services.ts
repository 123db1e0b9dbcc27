import { parse } from "node:path";
import * as z from "zod";
import { isService, type Service } from "../service.ts";
import * as field from "./fields.ts";
import { either, list, section, shortFor } from "./groups.ts";

/** One service: the path of its module, that with a name, or in a script, the service itself. */
export type ServiceSettings = string | { file: string; name?: string } | Service;

/** One service, checked. */
export interface ServiceConfig {
  name: string;
  /** The absolute path of its module, or the service itself. */
  source: string | Service;
}

/** The `services` list. Paths are relative to `folder`. */
export function services(folder: string): z.ZodType<ServiceConfig[]> {
  const inFile = section({
    file: field.existingFile(folder).describe("The path of the service's module."),
    name: field.name.optional().describe(
      "Its name in the tree and the log. Default: that of its file.",
    ),
  })
    .transform(({ file, name }) => ({ name, source: file }));
  const written = shortFor("file", inFile);
  const entry = either<{ name?: string; source: string | Service }>(
    (of) => of(written),
    (input) =>
      isService(input)
        ? z.unknown().transform(() => ({ name: input.name, source: input }))
        : written,
  );
  return list(entry, 1_000).transform((entries, context) => {
    const names = new Set<string>();
    return entries.map(({ name, source }, index) => {
      name ??= typeof source === "string" ? parse(source).name : `service${index + 1}`;
      if (names.has(name)) {
        const message = `another service is named ${name}. Write this one as { file: …, name: … }.`;
        context.addIssue({ code: "custom", path: [index], message });
      }
      names.add(name);
      return { name, source };
    });
  });
}
