import { detail, type NodeArea, type NodeOptions, over, single } from "../metrics/node.js";

export function uname(options: NodeOptions): NodeArea {
  const info = over(detail(options, "uname"), ["sysname", "release", "version", "machine", "nodename", "domainname"]);
  return {
    collector: "uname",
    alias: "uname",
    entries: [
      info("node_uname_info", "The kernel, and the host's name.", (host, point) =>
        point(1, host.sysname, host.release, host.version, host.machine, host.nodename, host.domainname),
      ),
    ],
  };
}

const RELEASE_LABELS =
  "build_id id id_like image_id image_version name pretty_name variant variant_id version version_codename version_id".split(
    " ",
  );

export function os(options: NodeOptions): NodeArea {
  const release = detail(options, "osRelease");
  return {
    collector: "os",
    alias: "os",
    needs: "a reading",
    entries: [
      over(release, RELEASE_LABELS)("node_os_info", "The distribution, as os-release names it.", (fields, point) =>
        point(1, ...RELEASE_LABELS.map((label) => fields.get(label.toUpperCase()))),
      ),
      over(release, ["id", "id_like", "name"])(
        "node_os_version",
        "The first two parts of the distribution's version.",
        (fields, point) => {
          const version = Number(fields.get("VERSION_ID")?.match(/^\d{1,15}(?:\.\d+)?/)?.[0]);
          point(version || undefined, fields.get("ID"), fields.get("ID_LIKE"), fields.get("NAME"));
        },
      ),
      single(release)(
        "node_os_support_end_timestamp_seconds",
        "When support for this release ends, in Unix time.",
        (fields) => Date.parse(fields.get("SUPPORT_END")?.match(/^\d{4}-\d\d-\d\d$/)?.[0] ?? "") / 1000,
      ),
    ],
  };
}

export function time(options: NodeOptions): NodeArea {
  const clock = detail(options, "clock");
  const sources = over(detail(options, "clockSources"), ["device", "clocksource"]);
  return {
    collector: "time",
    alias: "time",
    entries: [
      single(clock)("node_time_seconds", "The host's clock, in Unix time.", ({ seconds }) => seconds),
      over(clock, ["time_zone"])(
        "node_time_zone_offset_seconds",
        "How far the exporter's time zone is ahead of UTC.",
        ({ zone, zoneOffsetSeconds }, point) => point(zoneOffsetSeconds, zone),
      ),
      sources("node_time_clocksource_available_info", "The clock sources that the kernel could use.", (all, point) => {
        for (const { device, available } of all) for (const name of available) point(1, device, name);
      }),
      sources("node_time_clocksource_current_info", "The clock source in use.", (all, point) => {
        for (const { device, current } of all) if (current) point(1, device, current);
      }),
    ],
  };
}
