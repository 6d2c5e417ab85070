import { source } from "../../host/source.js";
import { collector } from "../../metrics/collector.js";
import { upDownCounter } from "../../metrics/entry.js";
import { options } from "../../options/collector-options.js";
import { count, flag } from "../../options/fields.js";
import { connectionsReader } from "./linux.js";
import { TCP_STATES } from "./reading.js";

const connectionsOptions = options({
  max_sockets: flag("N", count("With more sockets than this, skip counting them; 0 is no limit.", 0, 250_000)),
});

const sockets = source({
  linux: (host) => connectionsReader(host, host.settings(connectionsOptions).max_sockets),
  portable: async (host) => (await import("./portable.js")).connectionsOn(host),
});

export const connections = collector({
  name: "connections",
  description: "TCP and UDP sockets.",
  reserved: true,
  options: connectionsOptions,
  // Elsewhere it takes a command that lists every socket.
  onByDefault: ({ host }) => host.platform === "linux" || host.isBsd,
  otel: [
    upDownCounter(
      "system.network.connections",
      {
        unit: "{connection}",
        help: "TCP sockets in each state, and UDP sockets, over IPv4 and IPv6.",
        from: sockets,
        attributes: ["network.transport", "network.connection.state"],
        in144: { name: "system.network.connection.count" },
      },
      ({ tcp, udp }, point) => {
        for (const [index, state] of TCP_STATES.entries()) point(tcp?.[index], "tcp", state);
        point(udp, "udp", undefined);
      },
    ),
  ],
});
