// https://docs.kernel.org/admin-guide/hw-vuln/index.html
import type { HostFiles } from "../host/files.js";
import type { Reader } from "../host/pass.js";
import { source } from "../host/source.js";
import { collector } from "../metrics/collector.js";
import { over } from "../metrics/node.js";

interface Flaw {
  codename: string;
  state: string;
  mitigation: string;
}

/** For `itlb_multihit` the kernel puts "KVM: " or, without KVM, "Processor " before the state. */
const VERDICT = /^(?:KVM: |Processor )?(not affected|vulnerable|mitigation|unknown)\S*\s*(.*)/i;

function flawsReader(files: HostFiles): Reader<Flaw[]> {
  const folder = files.sys("devices/system/cpu/vulnerabilities");
  return async () => {
    const flaws: Flaw[] = [];
    for (const codename of (await files.list(folder)) ?? []) {
      const [, state, rest = ""] = VERDICT.exec((await files.line(`${folder}/${codename}`)) ?? "") ?? [];
      if (state) flaws.push({ codename, state: state.toLowerCase(), mitigation: rest.trim().replace(/\s+/g, " ") });
    }
    return flaws;
  };
}

export const cpuVulnerabilities = collector({
  name: "cpu_vulnerabilities",
  description: "Flaws of the CPU, and what the kernel does about them.",
  onByDefault: false,
  node: [
    over(source({ linux: ({ files }) => flawsReader(files) }), ["codename", "state", "mitigation"])(
      "node_cpu_vulnerabilities_info",
      "A known flaw, and how the host stands to it.",
      (flaws, point) => {
        for (const { codename, state, mitigation } of flaws) point(1, codename, state, mitigation);
      },
    ),
  ],
});
