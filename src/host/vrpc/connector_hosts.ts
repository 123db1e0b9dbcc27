import { lookup } from "node:dns/promises";
import { asText, GantryError, show } from "../../../actors/errors.ts";
import type { GatewayConfig } from "../config/schema.ts";

/** The hosts of the gateway's PLCs and database servers. */
export function ownHostsOf({ plcs, databases }: GatewayConfig): string[] {
  const servers = databases.values().flatMap(({ settings }) =>
    settings.dialect === "sqlite" ? [] : [settings]
  );
  return [...new Set([...plcs.values(), ...servers].map(({ host }) => host))];
}

/** Where connectors may go. */
export class ConnectorHosts {
  constructor(
    private readonly listed: readonly string[],
    private readonly own: readonly string[],
  ) {}

  /** Returns `host` if the gateway file lists it. */
  checkListed(host: unknown): string {
    const isSame = (one: string): boolean => one.toLowerCase() === asText(host).toLowerCase();
    if (typeof host === "string" && this.listed.some(isSame)) return host;
    throw new GantryError(
      "FORBIDDEN",
      `the gateway file allows no connector to ${show(host)}. List it under vrpc.connectors`,
    );
  }

  /** Rejects if `host` is only another name for one of the gateway's own, whose rules it would get round. */
  async checkForeign(host: string): Promise<void> {
    const [asked, ...own] = await Promise.all([host, ...this.own].map(addressesOf));
    if (!own.flat().some((address) => asked.includes(address))) return;
    throw new GantryError(
      "FORBIDDEN",
      `${host} is a host that the gateway itself uses. Call the gateway's own instance`,
    );
  }
}

async function addressesOf(host: string): Promise<string[]> {
  const found = await lookup(host, { all: true }).catch(() => []);
  return found.map(({ address }) => address.toLowerCase().replace(/^::ffff:/, ""));
}
