import {
  type Channel,
  type CipReply,
  type CipRequest,
  instancePath,
  Service,
  Status,
  uint16,
} from "./cip.ts";
import { type Catalogue, describeTags, listTags } from "./discovery.ts";

/** The layout that was discovered can no longer be trusted. */
export class ProgramChanged extends Error {
  constructor(message = "its program has changed, so its tags must be discovered again") {
    super(message);
  }
}

/** Notices that the controller's program is no longer the one that was discovered. */
export interface ProgramWatch {
  /** If the controller marks its changes: a request that can follow reads in their packet. */
  stamp?: { request: CipRequest; verify(reply: CipReply): void };
  /** Asks the controller, and throws {@link ProgramChanged} if the program has changed. */
  confirm(): Promise<void>;
}

/** The attributes that 1756-PM020 says to watch. */
const STAMP_REQUEST: CipRequest = {
  service: Service.GET_ATTRIBUTES,
  path: instancePath(0xac, 1),
  data: uint16(5, 1, 2, 3, 4, 10),
  // The manual's reply has 42 bytes. This leaves room for wider counters.
  replySize: 56,
};

function stampOf({ status, data }: CipReply): string {
  if (status === Status.PATH_UNKNOWN) throw new ProgramChanged("a program download is in progress");
  return `${status}:${data.toString("hex")}`;
}

/** Discovers the tags of one program, and begins to watch it. `onProgress` follows each request. */
export async function discoverProgram(
  channel: Channel,
  micro800: boolean,
  onProgress: () => void,
): Promise<{ catalogue: Catalogue; watch: ProgramWatch }> {
  const reporting: Channel = {
    async send(request): Promise<CipReply> {
      const reply = await channel.send(request);
      onProgress();
      return reply;
    },
  };
  const first = micro800 ? undefined : await reporting.send(STAMP_REQUEST);
  const stamp = first && stampOf(first);
  const symbols = await listTags(reporting);
  const catalogue = await describeTags(reporting, symbols, !micro800);

  // A controller that is locked with a password has a stamp too: unlocking it counts as a change.
  if (first?.status !== Status.OK && first?.status !== Status.LOCKED) {
    // Where nothing marks a change, the tag list itself must show it.
    const listing = JSON.stringify(symbols);
    const confirm = async (): Promise<void> => {
      if (JSON.stringify(await listTags(channel)) !== listing) throw new ProgramChanged();
    };
    return { catalogue, watch: { confirm } };
  }
  const verify = (reply: CipReply): void => {
    if (stampOf(reply) !== stamp) throw new ProgramChanged();
  };
  verify(await reporting.send(STAMP_REQUEST));
  const confirm = async (): Promise<void> => verify(await channel.send(STAMP_REQUEST));
  return { catalogue, watch: { stamp: { request: STAMP_REQUEST, verify }, confirm } };
}
