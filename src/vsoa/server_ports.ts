import type { Frame } from "../../actors/messages.ts";
import type { Endpoint, Listener, Socket } from "../net/tcp.ts";
import { listenSocket, type TlsOptions } from "../net/tls.ts";
import { bindUdp, type UdpPort } from "../net/udp.ts";
import { decodeDatagram } from "./codec.ts";

/** The two ports of a server. */
export interface ServerPorts {
  tcp: Listener;
  udp: UdpPort;
  tls: TlsOptions | undefined;
}

/** Opens both ports, or neither. They have the same number, unless any was asked for. */
export async function openPorts(
  endpoint: Endpoint & { backlog?: number },
  tls: TlsOptions | undefined,
  accept: (socket: Socket) => void,
  receive: (frame: Frame, from: Endpoint) => void,
): Promise<ServerPorts> {
  const tcp = await listenSocket(endpoint, tls, accept);
  const bind = (port: number): Promise<UdpPort> =>
    bindUdp({ host: tcp.host, port }, (bytes, from) => {
      const frame = decodeDatagram(bytes);
      if (frame) receive(frame, from);
    });
  try {
    const udp = await bind(tcp.port).catch((error) =>
      endpoint.port === 0 ? bind(0) : Promise.reject(error)
    );
    return { tcp, udp, tls };
  } catch (error) {
    await tcp.close();
    throw error;
  }
}
