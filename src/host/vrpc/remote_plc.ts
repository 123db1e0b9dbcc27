import { GantryError, show } from "../../../actors/errors.ts";
import { PlcError } from "../../../actors/plc/driver.ts";
import type { Sample } from "../../../actors/tag_json.ts";
import type { PlcConfig } from "../config/plcs.ts";
import type { TagConfig } from "../config/tags.ts";
import { tagUrl } from "../tag_hub.ts";
import { type AskedWrite, checkedWrites } from "./asked_writes.ts";
import type { TagAccess } from "./tag_access.ts";

/** One of the gateway's PLCs, for remote callers. They reach its tags and nothing else, under its rules. */
export class RemotePlc {
  readonly #byAddress: Map<string, [name: string, tag: TagConfig][]>;

  constructor(
    protected readonly name: string,
    protected readonly config: PlcConfig,
    protected readonly access: TagAccess,
  ) {
    this.#byAddress = Map.groupBy(config.tags, ([, { address }]) => address);
  }

  /** The gateway keeps the connection, so this only says whether it stands. */
  connect(): true {
    if (this.isConnected()) return true;
    throw new PlcError(
      "NOT_CONNECTED",
      `${this.name} is away: ${
        this.access.hub.sessions.get(this.name)?.report().problem ?? "still connecting"
      }`,
    );
  }

  disconnect(): never {
    throw new GantryError(
      "FORBIDDEN",
      `${this.name} belongs to the gateway, which keeps it connected`,
    );
  }

  isConnected(): boolean {
    return this.access.hub.sessions.get(this.name)?.link !== undefined;
  }

  protected readableTags(): string[] {
    return [...this.config.tags.keys()].filter((tag) =>
      this.access.rights.mayRead(tagUrl(this.name, tag))
    );
  }

  /** The tag that has this name, or else this very address, if that leaves no doubt about its value. */
  protected tagFor(item: unknown): string {
    if (typeof item !== "string") {
      throw new PlcError("UNKNOWN_TAG", `${show(item)} is not the name of a tag`);
    }
    const there = this.config.tags.has(item) ? undefined : this.#byAddress.get(item);
    if (!there) return item;
    const [[name, { scale }]] = there;
    if (there.length === 1 && !scale) return name;
    const doubt = there.length > 1 ? "several tags" : "a scaled tag";
    throw new PlcError(
      "INVALID_ADDRESS",
      `${item} is the address of ${doubt}. Give the tag's name`,
    );
  }

  protected sample(item: unknown): Sample {
    const tag = this.tagFor(item);
    if (this.access.rights.mayRead(tagUrl(this.name, tag))) {
      return this.access.hub.get(this.name, tag);
    }
    throw new GantryError("FORBIDDEN", `VRPC callers may not read ${show(tag)}`);
  }

  protected valuesOf(items: string[]): Record<string, unknown> {
    return Object.fromEntries(items.map((item) => [item, this.sample(item).value]));
  }

  protected async write(asked: AskedWrite): Promise<void> {
    const { hub, rights } = this.access;
    const caller = this.access.caller();
    const writes = checkedWrites(this.access, this.name, asked, (item) => this.tagFor(item));
    const [denied] = writes.find(([tag]) => !rights.mayWrite(tagUrl(this.name, tag))) ?? [];
    if (denied === undefined) return await hub.writeAs(caller, this.name, writes);
    for (const [tag, value] of writes) hub.forbid(this.name, tag, value, caller);
    throw new GantryError(
      "FORBIDDEN",
      `VRPC callers may not write ${show(denied)}. Nothing was sent`,
    );
  }
}
