import { code } from "../../actors/vsoa/status.ts";
import type { RemoteClient } from "../vsoa/mod.ts";
import type { Chain, Owner } from "./chain.ts";
import type { Response } from "./response.ts";

/** The most calls of one client that may wait for their replies. */
export const MAX_WAITING_CALLS = 10_000;

interface ClientCalls {
  chains: Set<Chain>;
  /** Listens for the client's disconnect. */
  gone(): void;
}

/** The calls that handlers have yet to answer. Each is answered in the end. */
export class WaitingCalls {
  readonly #clients = new Map<RemoteClient, ClientCalls>();

  isFull(cli: RemoteClient): boolean {
    return (this.#clients.get(cli)?.chains.size ?? 0) >= MAX_WAITING_CALLS;
  }

  add(cli: RemoteClient, chain: Chain, res: Response, timeout: number): void {
    const { chains, gone } = this.#clients.get(cli) ?? this.#watch(cli);
    chains.add(chain);
    const timer = setTimeout(() => giveUp(chain, `no reply within ${timeout} ms`), timeout);
    res.onReply(() => {
      clearTimeout(timer);
      chains.delete(chain);
      if (chains.size > 0) return;
      this.#clients.delete(cli);
      cli.off("disconnect", gone);
    });
  }

  /** Gives up on the calls that `owner` holds. */
  release(owner: Owner): void {
    for (const { chains } of this.#clients.values()) {
      for (const chain of chains) if (chain.owner === owner) giveUp(chain, "the service stopped");
    }
  }

  #watch(cli: RemoteClient): ClientCalls {
    const chains = new Set<Chain>();
    const gone = (): void => chains.forEach((chain) => giveUp(chain, "the client left"));
    cli.on("disconnect", gone);
    this.#clients.set(cli, { chains, gone });
    return { chains, gone };
  }
}

function giveUp(chain: Chain, reason: string): void {
  chain.abandon(code.NO_RESPONDING, `${reason}; the outcome of the call is unknown`);
}
