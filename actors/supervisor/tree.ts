/** How full one bounded queue is. */
export interface QueueReport {
  /** What waits in it now. */
  depth: number;
  /** The most that it holds. */
  limit: number;
  /** How much it has refused or dropped because it was full. */
  overflows: number;
}

/** What a running child says of itself. */
export interface ActorReport {
  /** The state of its machine, such as `backingOff`. */
  state?: string;
  /** What is wrong right now, such as an absent PLC. An outage is a state, not a crash. */
  problem?: string;
  /** Its queues, by name. */
  queues?: Record<string, QueueReport>;
  /** Its figures, by name. */
  counters?: Record<string, number>;
  /** Its children, if it is a supervisor. */
  children?: ActorNode[];
}

/** Where a child stands with its supervisor. */
export type ChildStatus = "waiting" | "starting" | "running" | "stopping" | "stopped" | "parked";

/** One node of the supervision tree. It is plain JSON. */
export interface ActorNode extends ActorReport {
  /** The child's name. */
  id: string;
  /** Where it stands with its supervisor. */
  status: ChildStatus;
  /** How often it has been started again. */
  restarts: number;
  /** Its latest crash, with the time in ISO 8601. */
  lastError?: { message: string; time: string };
}
