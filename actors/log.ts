import { getLogger, type Logger } from "@logtape/logtape";

export type { Logger };

/**
 * The logger of one part of Gantry. It is silent until the application configures LogTape.
 * Users' text goes in the properties, never in the message template.
 */
export function loggerFor(...category: string[]): Logger {
  return getLogger(["gantry", ...category]);
}
