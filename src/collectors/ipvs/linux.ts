// The kernel documents these files only in ip_vs_stats_show() and ip_vs_info_seq_show(), in net/netfilter/ipvs/ip_vs_ctl.c.
import { SocketAddress } from "node:net";
import type { LinuxHost } from "../../host/linux.js";
import type { Reader } from "../../host/pass.js";
import { Scanner } from "../../host/scanner.js";

/** Connections, packets in and out, bytes in and out. The rates in the lines after them are not read. */
export function parseTotals(bytes: Buffer): number[] | undefined {
  const line = new Scanner(bytes);
  if (!(line.nextLine() && line.nextIs("Total") && line.nextLine() && line.nextLine())) return undefined;
  const totals = Array.from({ length: 5 }, () => line.hex());
  return line.atLineEnd() ? totals : undefined;
}

export interface Backends {
  /** The values of the chosen labels. */
  labels: (string | undefined)[];
  weight: number;
  active: number;
  inactive: number;
}

const ENDPOINT = /^(?:([\dA-F]{8})|\[((?:[\da-f]{4}:){7}[\da-f]{4})\]):([\dA-F]{4})$/;

function parseEndpoint(word: string): [address: string, port: string] | undefined {
  const [, v4, v6 = "", port] = ENDPOINT.exec(word) ?? [];
  if (port === undefined) return undefined;
  const address = v4 ? Buffer.from(v4, "hex").join(".") : new SocketAddress({ address: v6, family: "ipv6" }).address;
  return [address, String(Number.parseInt(port, 16))];
}

type Labels = Readonly<Record<string, string>>;

function parseService(proto: string, place: string): Labels | undefined {
  if (proto === "FWM") return /^[\dA-F]{8}$/.test(place) ? { proto, local_mark: place, local_port: "0" } : undefined;
  const local = parseEndpoint(place);
  return local && { proto, local_address: local[0], local_port: local[1] };
}

/** A line for each service, and under it one for each of its backends. Those with the same labels are added up. */
function parseBackends(bytes: Buffer, labels: readonly string[]): Backends[] | undefined {
  const line = new Scanner(bytes);
  if (!(line.nextLine() && line.nextIs("IP")) || line.cut) return undefined;
  const sums = new Map<string, Backends>();
  let service: Labels | undefined;
  while (line.nextLine()) {
    const [kind, place] = [line.word(), line.word()];
    if (kind !== "->") service = parseService(kind, place);
    const remote = kind === "->" ? parseEndpoint(place) : undefined;
    if (!service || !remote) continue;
    const all: Labels = { ...service, remote_address: remote[0], remote_port: remote[1] };
    const values = labels.map((label) => all[label]);
    const sum = sums.get(values.join()) ?? { labels: values, weight: 0, active: 0, inactive: 0 };
    line.skip(1);
    sum.weight += line.integer();
    sum.active += line.integer();
    sum.inactive += line.integer();
    sums.set(values.join(), sum);
  }
  return [...sums.values()];
}

/** Under kube-proxy the table can have tens of thousands of lines, so it is read off the loop. */
export function backendsReader(
  host: LinuxHost,
  totals: Reader<number[]>,
  labels: readonly string[],
): Reader<Backends[]> {
  return async (pass) => {
    if (!(await pass.read(totals))) return undefined;
    const path = `${await pass.read(host.netFolder)}/ip_vs`;
    return host.files.offLoop(pass, path, (slow) => slow.readIfPresent(path, (bytes) => parseBackends(bytes, labels)));
  };
}
