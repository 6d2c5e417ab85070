// https://www.freedesktop.org/software/systemd/man/latest/org.freedesktop.systemd1.html
import type { Pass, Reader } from "../../host/pass.js";
import { ReadError } from "../../support/errors.js";
import type { Call, SystemdBus } from "./bus.js";

export interface Unit {
  readonly name: string;
  /** What follows the last dot: `service`. */
  readonly kind: string;
  /** False for one that another unit names but that has no file, or is masked. */
  readonly isLoaded: boolean;
  /** `active`, `failed`. */
  readonly state: string;
  readonly path: string;
}

export interface Manager {
  readonly version: string | undefined;
  /** "" on bare metal. */
  readonly virtualization: string | undefined;
  /** `running`, `degraded`. */
  readonly state: string | undefined;
}

const SYSTEMD = "org.freedesktop.systemd1";
const MANAGER_PATH = "/org/freedesktop/systemd1";
/** systemd's word for "no limit" and for "not known". */
const UINT64_MAX = 2n ** 64n - 1n;

const get = (path: string, owner: string, property: string): Call => ({
  path,
  interface: "org.freedesktop.DBus.Properties",
  member: "Get",
  signature: "ss",
  body: [`${SYSTEMD}.${owner}`, property],
});

async function getAll(bus: SystemdBus, pass: Pass, calls: readonly Call[]): Promise<unknown[]> {
  return (await bus.callAll(pass, calls)).map((variant) => (variant as { value?: unknown } | undefined)?.value);
}

const textOf = (value: unknown): string | undefined => (typeof value === "string" ? value : undefined);

const plain = (value: unknown): string | number | undefined =>
  typeof value === "number" || (typeof value === "bigint" && value !== UINT64_MAX) ? Number(value) : textOf(value);

export function unitsReader(bus: SystemdBus): Reader<Unit[]> {
  return async (pass) => {
    const [rows] = await bus.callAll(pass, [
      { path: MANAGER_PATH, interface: `${SYSTEMD}.Manager`, member: "ListUnits" },
    ]);
    const isRow = (row: unknown): row is string[] =>
      Array.isArray(row) && [0, 2, 3, 6].every((at) => typeof row[at] === "string");
    if (!Array.isArray(rows) || !rows.every(isRow)) throw new ReadError("parse_error", "systemd gave no list of units");
    return rows.map(([name = "", , loadState, state = "", , , path = ""]) => ({
      name,
      kind: name.slice(name.lastIndexOf(".") + 1),
      isLoaded: loadState === "loaded",
      state,
      path,
    }));
  };
}

export function managerReader(bus: SystemdBus): Reader<Manager> {
  const calls = ["Version", "Virtualization", "SystemState"].map((name) => get(MANAGER_PATH, "Manager", name));
  return async (pass) => {
    const [version, virtualization, state] = (await getAll(bus, pass, calls)).map(textOf);
    return { version, virtualization, state };
  };
}

/**
 * Each unit, with one of its properties. `ownerOf` names the interface that has it, or nothing for a unit that is not asked.
 * Asking for all of a unit's properties at once would cost systemd a hundred times as much.
 */
export function propertyReader(
  bus: SystemdBus,
  units: Reader<Unit[]>,
  property: string,
  ownerOf: (unit: Unit) => string | undefined,
): Reader<Map<Unit, string | number | undefined>> {
  return async (pass) => {
    const all = (await pass.read(units)) ?? [];
    const asked = all.filter(ownerOf);
    const calls = asked.map((unit) => get(unit.path, ownerOf(unit) as string, property));
    const values = await getAll(bus, pass, calls);
    const answers = new Map(asked.map((unit, at) => [unit, plain(values[at])]));
    return new Map(all.map((unit) => [unit, answers.get(unit)]));
  };
}
