import { show } from "../../../actors/errors.ts";
import { isMapping } from "../../../actors/is_mapping.ts";
import { matches } from "../../../actors/vsoa/urls.ts";
import { didYouMean } from "../../text/suggest.ts";
import { tagUrl } from "../tag_hub.ts";
import type { Finding } from "./mistakes.ts";
import type { PlcConfig } from "./plcs.ts";

/** Recordings that name a database or tags which do not exist. It reads unchecked settings. */
export function danglingNames(
  settings: unknown,
  checked: Map<string, PlcConfig> | undefined,
): Finding[] {
  if (!isMapping(settings)) return [];
  const entriesOf = (group: unknown): [string, unknown][] =>
    isMapping(group) ? Object.entries(group) : [];
  const databases = ["internal", ...entriesOf(settings.databases).map(([name]) => name)];
  const plcs = entriesOf(settings.plcs);
  const tagLists = plcs.map(([name, plc]) =>
    checked
      ? [...checked.get(name)!.tags.keys()]
      : entriesOf(isMapping(plc) && plc.tags).map(([tag]) => tag)
  );
  // While the tags of some PLC are unknown, no pattern can be called wrong.
  const urls = tagLists.some((tags) => tags.length === 0)
    ? []
    : tagLists.flatMap((tags, index) => tags.map((tag) => tagUrl(plcs[index][0], tag)));
  const patterns = ["/tags/", ...plcs.map(([name]) => tagUrl(name, "")), ...urls];
  const recordings = Array.isArray(settings.record) ? settings.record : [];
  return [...recordings, settings.audit].flatMap((entry: unknown, index) => {
    const { tags, database } = isMapping(entry) ? entry : {} as Record<string, unknown>;
    const found: Finding[] = [];
    if (typeof database === "string" && !databases.includes(database)) {
      const message = `there is no database ${show(database)}. ${didYouMean(database, databases)}`;
      found.push({
        path: [...index < recordings.length ? ["record", index] : ["audit"], "database"],
        message,
      });
    }
    if (
      typeof tags === "string" && tags.startsWith("/") && urls.length > 0 &&
      !urls.some((url) => matches(tags, url))
    ) {
      const message = `no tag matches ${show(tags)}. ${didYouMean(tags, patterns)}`;
      found.push({ path: ["record", index, "tags"], message });
    }
    return found;
  });
}
