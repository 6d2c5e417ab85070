import { collector } from "../../metrics/collector.js";
import { options } from "../../options/collector-options.js";
import { flag, refined, text } from "../../options/fields.js";
import { quoted } from "../../support/spelling.js";

const LABELS = ["local_address", "local_port", "remote_address", "remote_port", "proto", "local_mark"];

const backendLabels = refined(
  text(
    "The labels of a backend's metrics, comma-separated. Backends that they do not tell apart are added up.",
    LABELS.join(),
  ),
  (list, place) => {
    const given = list.split(",").filter((label) => label !== "");
    for (const label of given)
      if (!LABELS.includes(label)) place.fault(`${quoted(label)} is not a label; write some of ${LABELS.join(", ")}`);
    return LABELS.filter((label) => given.includes(label));
  },
);

const ipvsOptions = options({ backend_labels: flag("LIST", backendLabels) });

export const ipvs = collector({
  name: "ipvs",
  description: "Traffic and backends of the kernel's load balancer.",
  options: ipvsOptions,
  needs: "a reading",
  node: async ({ host }) => (await import("./node.js")).ipvs(host.settings(ipvsOptions).backend_labels),
});
