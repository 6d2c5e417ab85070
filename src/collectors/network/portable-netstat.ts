import type { Filter } from "../../filter/filter.js";
import { type Commands, noData } from "../../host/commands.js";
import type { Reader } from "../../host/pass.js";
import type { NetworkInterface } from "./reading.js";

/**
 * Interface counters on macOS and the BSDs, from one netstat.
 *
 * systeminformation's networkStats is not used there: on FreeBSD it adds each address's row to the link's, and so
 * counts traffic twice; on macOS it starts two commands an interface, and gives send drops as receive drops too.
 */
export function netstatReader(commands: Commands, filter: Filter, flags: string): Reader<NetworkInterface[]> {
  return async () => {
    const interfaces = parseNetstat(await commands.run("netstat", flags));
    if (interfaces.length === 0) throw noData("netstat");
    return interfaces.filter(({ name }) => filter.accepts(name));
  };
}

export function parseNetstat(text: string): NetworkInterface[] {
  const [header = [], ...rows] = text.split("\n").map((line) => line.trim().split(/\s+/));
  if (!header.includes("Address")) return [];
  const columns = header.slice(header.indexOf("Address") + 1);
  const links = new Map<string, string[][]>();
  for (const row of rows.filter((row) => row[2]?.startsWith("<Link"))) {
    // A star marks an interface that is down.
    const name = (row[0] as string).replace(/\*$/, "");
    links.set(name, [...(links.get(name) ?? []), row]);
  }

  return [...links].flatMap(([name, [row = [], ...others]]) => {
    // NetBSD has a row for each of a link's addresses. Links whose names were cut alike have different numbers.
    if (others.some((other) => other[2] !== row[2])) return [];
    // The address may be blank, so the counters are found from the right.
    const cells = row.slice(-columns.length);
    if (!cells.every((cell) => /^(?:-?\d+|-)$/.test(cell))) return [];
    const count = (column: string): number => {
      const value = Number(cells[columns.indexOf(column)]);
      // macOS keeps drops in a signed number of 32 bits.
      return value < 0 ? Number.NaN : value;
    };
    return {
      name,
      receivedBytes: count("Ibytes"),
      transmittedBytes: count("Obytes"),
      receivedPackets: count("Ipkts"),
      transmittedPackets: count("Opkts"),
      receiveErrors: count("Ierrs"),
      transmitErrors: count("Oerrs"),
      receiveDrops: count("Idrop"),
      transmitDrops: count("Drop"),
    };
  });
}
