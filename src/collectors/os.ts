import { readOsRelease, seesHostRoot } from "../host/identity.js";
import { source } from "../host/source.js";
import { collector } from "../metrics/collector.js";
import { over, single } from "../metrics/node.js";

const RELEASE_LABELS =
  "build_id id id_like image_id image_version name pretty_name variant variant_id version version_codename version_id".split(
    " ",
  );

const release = source({
  linux:
    ({ files }) =>
    async () =>
      seesHostRoot(files) ? readOsRelease(files) : undefined,
});

export const os = collector({
  name: "os",
  description: "The distribution's name and version.",
  reserved: true,
  needs: "a reading",
  node: [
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
});
