import { type Endpoint, network, type UdpPort, type UdpReceiver } from "./network.ts";
import { listenFailed } from "./tcp.ts";

export type { UdpPort };

/** Binds a UDP port. `receive` must not throw. */
export function bindUdp(endpoint: Endpoint, receive: UdpReceiver): Promise<UdpPort> {
  return network().bindUdp(endpoint, receive).catch((cause) =>
    Promise.reject(listenFailed(endpoint, cause))
  );
}
