import { VRPC_NAME } from "./brokers.ts";
import type { CrossCheck } from "./groups.ts";
import type { GatewayConfig, Recording } from "./schema.ts";

type Sections = Pick<GatewayConfig, "name" | "vsoa" | "users" | "vrpc" | "plcs" | "databases"> & {
  record: Recording[];
};

/** The rules that span the sections of a gateway's settings. */
export const checkAcrossSections: CrossCheck<Sections> = (settings, complain, given) => {
  const { name: gateway = "gantry", vsoa, users, vrpc, plcs = new Map(), databases, record } =
    settings;
  for (const [name, { password }] of users ?? []) {
    if (password !== undefined && password === vsoa?.password) {
      complain("users", `${name} has the same password as vsoa. Give it its own.`);
    }
  }
  if (given.mqtt === undefined && record?.some(({ to }) => to === "mqtt")) {
    complain("record", "to: mqtt needs an mqtt section that names the broker.");
  }
  if (!vrpc) return;

  const exposed = [...databases ?? []].filter(([, { expose }]) => expose).map(([name]) => name);
  for (const name of [...vrpc.agent === undefined ? [gateway] : [], ...plcs.keys(), ...exposed]) {
    if (!VRPC_NAME.test(name)) {
      complain("vrpc", `${name} cannot be a name in VRPC, which takes no + # or *. Rename it.`);
    }
  }
  for (const name of exposed.filter((name) => plcs.has(name))) {
    complain("vrpc", `a PLC and a database are both named ${name}. Rename one.`);
  }
  const servers = [...databases ?? []].map(([name, { settings }]) =>
    [name, settings.dialect === "sqlite" ? undefined : settings] as const
  );
  for (const [name, own] of [...plcs, ...servers]) {
    if (!vrpc.connectors.some((host) => host.toLowerCase() === own?.host.toLowerCase())) continue;
    complain(
      "vrpc",
      `a connector to ${own.host} would get round the rules of ${name}. Take it out of connectors.`,
    );
  }
};
