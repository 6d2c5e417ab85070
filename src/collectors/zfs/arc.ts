import { source } from "../../host/source.js";
import { mayBeClosed } from "../../host/things.js";

export const KSTATS = "spl/kstat/zfs";

/** The figures of ZFS's cache. They are sums in memory, which a suspended pool does not hold up. */
export const arc = source({
  linux(host) {
    const path = host.files.proc(`${KSTATS}/arcstats`);
    return mayBeClosed(
      host.ifPresent(path, async () => {
        const { parseNamedKstat } = await import("./kstat.js");
        return () => host.files.readIfPresent(path, parseNamedKstat);
      }),
    );
  },
});
