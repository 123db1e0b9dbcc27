import { problemOf, walk } from "../../actors/supervisor/problems.ts";
import type { ActorNode, QueueReport } from "../../actors/supervisor/tree.ts";

/** A name without `gantry_`, what it means, and how to get it from a node. A name that ends in `_total` counts up. */
type Metric<Subject> = [
  name: string,
  help: string,
  value: (subject: Subject) => number | boolean | undefined,
];

const counter = (name: string, scale = 1) => ({ counters }: ActorNode): number | undefined =>
  counters?.[name] === undefined ? undefined : counters[name] * scale;
const overQueues = (key: keyof QueueReport) => ({ queues }: ActorNode): number | undefined =>
  queues && Object.values(queues).reduce((sum, queue) => sum + queue[key], 0);

const OF_PLCS: Metric<ActorNode>[] = [
  ["plc_connected", "Whether the PLC answers.", ({ state }) => state?.startsWith("ready") === true],
  ["plc_polls_total", "Polls that were answered.", counter("polls")],
  ["plc_poll_seconds_total", "The time that those polls took.", counter("pollMs", 0.001)],
  ["plc_last_poll_seconds", "The time that the last poll took.", counter("lastPollMs", 0.001)],
  [
    "plc_poll_overruns_total",
    "Polls that were skipped because the link was still busy.",
    counter("overruns"),
  ],
  ["plc_reconnects_total", "How often the link came back.", counter("reconnects")],
  ["plc_writes_total", "Tags that were written.", counter("writes")],
  ["plc_tags", "Tags that are polled.", counter("tags")],
  ["plc_bad_tags", "Tags whose quality is bad.", counter("badTags")],
];
const OF_VSOA: Metric<ActorNode>[] = [
  ["vsoa_clients", "Connections to the VSOA server.", ({ queues }) => queues?.clients.depth],
  ["vsoa_calls_total", "Calls that it has received.", counter("calls")],
  ["vsoa_publishes_total", "Messages that it has published.", counter("publishes")],
];
const OF_RECORDERS: Metric<ActorNode>[] = [
  ["record_rows_total", "Rows that have reached the target.", counter("recorded")],
  ["record_backlog_rows", "Rows that wait, in memory and in the spool.", overQueues("depth")],
  [
    "record_dropped_rows_total",
    "Rows that were dropped for want of room.",
    overQueues("overflows"),
  ],
  ["record_refused_rows_total", "Rows that the database refused.", counter("refused")],
  ["record_spool_bytes", "The size of the spool.", counter("spoolBytes")],
  ["record_spool_limit_bytes", "Its limit.", counter("spoolLimit")],
];
const OF_ACTORS: Metric<ActorNode>[] = [
  ["actor_healthy", "Whether the actor has no problem.", (node) => problemOf(node) === undefined],
  ["actor_restarts_total", "How often it was started again.", ({ restarts }) => restarts],
];
const OF_QUEUES: Metric<QueueReport>[] = [
  ["queue_depth", "What waits in the queue.", ({ depth }) => depth],
  ["queue_limit", "The most that it holds.", ({ limit }) => limit],
  ["queue_overflows_total", "What it has refused or dropped.", ({ overflows }) => overflows],
];
const OF_PROCESS: Metric<Deno.MemoryUsage>[] = [
  ["resident_memory_bytes", "The memory that the process has.", ({ rss }) => rss],
  ["heap_used_bytes", "The JavaScript heap in use.", ({ heapUsed }) => heapUsed],
  [
    "start_time_seconds",
    "When the process started, since 1970.",
    () => Math.round(performance.timeOrigin / 1000),
  ],
];

/** The supervision tree in Prometheus's text format. */
export function metricsOf(tree: ActorNode): string {
  const nodes = [...walk(tree)];
  const inGroup = (group: string, label: string): [Record<string, string>, ActorNode][] =>
    nodes.filter(([path, { id }]) => path === `${group}/${id}`).map((
      [, node],
    ) => [{ [label]: node.id }, node]);
  return [
    ...lines(OF_PLCS, inGroup("plcs", "plc")),
    ...lines(
      OF_VSOA,
      nodes.filter(([path]) => path === "listeners/vsoa").map(([, node]) => [{}, node]),
    ),
    ...lines(OF_RECORDERS, inGroup("recorders", "target")),
    ...lines(OF_ACTORS, nodes.map(([actor, node]) => [{ actor }, node])),
    ...lines(
      OF_QUEUES,
      nodes.flatMap(([actor, { queues = {} }]) =>
        Object.entries(queues).map(([queue, report]) => [{ actor, queue }, report] as const)
      ),
    ),
    ...lines(OF_PROCESS, [[{}, Deno.memoryUsage()]]),
    "",
  ].join("\n");
}

function lines<Subject>(
  metrics: Metric<Subject>[],
  subjects: (readonly [Record<string, string>, Subject])[],
): string[] {
  return metrics.flatMap(([short, help, valueOf]) => {
    const name = `gantry_${short}`;
    const samples = subjects.flatMap(([labels, subject]) => {
      const value = valueOf(subject);
      return value === undefined
        ? []
        : `${name}${labelText(labels)} ${String(Number(value)).replace("Infinity", "Inf")}`;
    });
    return samples.length === 0 ? [] : [
      `# HELP ${name} ${help}`,
      `# TYPE ${name} ${name.endsWith("_total") ? "counter" : "gauge"}`,
      ...samples,
    ];
  });
}

function labelText(labels: Record<string, string>): string {
  const pairs = Object.entries(labels).map(([key, value]) =>
    `${key}="${value.replace(/[\\"]/g, "\\$&").replaceAll("\n", "\\n")}"`
  );
  return pairs.length > 0 ? `{${pairs}}` : "";
}
