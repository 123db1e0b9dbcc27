import type { Backlog } from "../../../actors/database/backlog.ts";
import type { Batch } from "../../../actors/database/source.ts";
import type { TagUpdate } from "../../../actors/messages.ts";
import type { ChildSpec } from "../../../actors/supervisor/spec.ts";
import { sampleOf } from "../../../actors/tag_json.ts";
import type { BrokerLink } from "../../mqtt/broker_link.ts";
import { digestOf } from "../../text/secrets.ts";
import type { MqttSettings } from "../config/brokers.ts";
import type { GatewayConfig } from "../config/schema.ts";
import { readTls } from "../tls_files.ts";
import { SAMPLES } from "./kinds.ts";
import { PIPELINE_SHUTDOWN, runPipeline } from "./pipeline.ts";
import { spoolFolder } from "./table_target.ts";

/** The name of the uplink among the targets. A table's has a dot. */
export const UPLINK = "mqtt";

/** How many samples are published ahead of the broker's answer. At most these come twice after a cut. */
const WINDOW = 1_000;

/** A name as one level of a topic: no wildcard, and nothing that a broker hangs up on. */
export function topicLevel(name: string): string {
  return name.toWellFormed().replace(
    /[%+#/\p{Cc}\p{Noncharacter_Code_Point}]/gu,
    encodeURIComponent,
  );
}

/** The child that publishes samples to an MQTT broker, through a spool. */
export function uplinkChild(
  config: GatewayConfig,
  settings: MqttSettings,
  backlog: Backlog<TagUpdate>,
): ChildSpec {
  const { broker: url, username, password, topic = `gantry/${topicLevel(config.name)}` } = settings;
  const status = (online: boolean): { topic: string; payload: string; qos: 1; retain: true } => ({
    topic: `${topic}/status`,
    payload: JSON.stringify({ online }),
    qos: 1,
    retain: true,
  });
  return {
    id: UPLINK,
    shutdown: PIPELINE_SHUTDOWN + 1_000,
    async start(scope): Promise<void> {
      const { BrokerLink } = await import("../../mqtt/broker_link.ts");
      const announce = (online: boolean): Promise<void> =>
        link.publish(status(online).topic, status(online).payload, status(online));
      const firstAttempt = Promise.withResolvers<unknown>();
      const clientId = `gantry-${digestOf(topic).slice(0, 16)}`;
      const link: BrokerLink = new BrokerLink({
        url,
        username,
        password,
        clientId,
        tls: await readTls(settings.tls),
        will: status(false),
      }, {
        connected: () => announce(true).then(firstAttempt.resolve),
        lost: firstAttempt.resolve,
        crashed: scope.fail,
      });
      scope.defer(() => link.close(() => announce(false)));
      const publish = publisher(link, topic);
      const report = await runPipeline(scope, {
        target: link.where,
        kind: SAMPLES,
        backlog,
        spool: { folder: spoolFolder(config, UPLINK), limit: config.spool.limit },
        deliver: (batch) => firstAttempt.promise.then(() => publish(batch)),
      });
      scope.describe(() => {
        const [own, { problem, counters }] = [report(), link.report()];
        return { ...own, ...(problem && { problem }), counters: { ...own.counters, ...counters } };
      });
    },
  };
}

function publisher(link: BrokerLink, topic: string): (batch: Batch<TagUpdate>) => Promise<void> {
  let acknowledged = { stream: "", last: 0 };
  return async ({ items, origin }) => {
    const { stream, first } = origin!;
    const known = acknowledged.stream === stream ? Math.max(acknowledged.last - first + 1, 0) : 0;
    for (let at = known; at < items.length; at += WINDOW) {
      const window = items.slice(at, at + WINDOW);
      await Promise.all(window.map((update, index) => {
        const payload = JSON.stringify({ ...sampleOf(update), stream, number: first + at + index });
        return link.publish(
          `${topic}/tags/${topicLevel(update.plc)}/${topicLevel(update.tag)}`,
          payload,
          { qos: 1 },
        );
      }));
      acknowledged = { stream, last: first + at + window.length - 1 };
    }
  };
}
