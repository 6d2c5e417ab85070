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

function parseNetstat(text: string): NetworkInterface[] {
  const [header = [], ...rows] = text.split("\n").map((line) => line.trim().split(/\s+/));
  if (!header.includes("Address")) return [];
  const columns = header.slice(header.indexOf("Address") + 1);
  // A star marks an interface that is down.
  const links = rows
    .filter((row) => row[2]?.startsWith("<Link"))
    .map((row) => ({ name: row[0]?.replace(/\*$/, ""), row }));
  const uses = new Map<string | undefined, number>();
  for (const { name } of links) uses.set(name, (uses.get(name) ?? 0) + 1);

  return links.flatMap(({ name, row }) => {
    // The address may be blank, so the counters are found from the right.
    const cells = row.slice(-columns.length);
    // Names that netstat has cut to the same length cannot be told apart.
    if (!name || uses.get(name) !== 1 || !cells.every((cell) => /^(?:\d+|-)$/.test(cell))) return [];
    const count = (column: string): number => Number(cells[columns.indexOf(column)]);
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
