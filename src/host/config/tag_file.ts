import { readFileSync, statSync } from "node:fs";
import type * as z from "zod";
import { messageOf } from "../../../actors/errors.ts";
import { readTagList } from "../tag_lists/read_tag_list.ts";
import * as field from "./fields.ts";
import type { Mistake, Surroundings } from "./mistakes.ts";
import { type Family, type TagConfig, tagOf } from "./tags.ts";

const MAX_FILE_SIZE = 64 * 1024 * 1024;

/** The tags of a tag list. Its mistakes and notes name its own lines. */
export function tagFile(family: Family, around: Surroundings): z.ZodType<Map<string, TagConfig>> {
  const tag = tagOf(family);
  return field.existingFile(around.folder).transform((file, context) => {
    const complain = (place: Omit<Mistake, "message">, message: string): void =>
      context.addIssue({ code: "custom", message, params: { place } });
    const tags = new Map<string, TagConfig>();
    around.files.push(file);
    let list: ReturnType<typeof readTagList>;
    try {
      if (statSync(file).size > MAX_FILE_SIZE) {
        throw new Error(`it is over the limit of ${MAX_FILE_SIZE} bytes.`);
      }
      list = readTagList(readFileSync(file), family);
    } catch (error) {
      complain({ file }, messageOf(error));
      return tags;
    }
    for (const { line, message } of list.mistakes) complain({ file, line }, message);
    for (const { line, message } of list.notes) around.notes.push({ file, line, message });
    for (const { line, name, settings } of list.rows) {
      const { data, error } = tag.safeParse(settings);
      const badName = field.name.safeParse(name).error?.issues[0].message;
      if (badName) complain({ file, line }, `name: ${badName}`);
      for (const { path, message } of error?.issues ?? []) {
        complain({ file, line }, `${[name, ...path].join(".")}: ${message}`);
      }
      if (data) tags.set(name, data);
    }
    return tags;
  });
}
