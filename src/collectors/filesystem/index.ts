import { collector } from "../../metrics/collector.js";
import { filesystemFlags, filesystemOptions } from "./options.js";
import { otel } from "./otel.js";

export const filesystem = collector({
  name: "filesystem",
  description: "Filesystem space and inodes.",
  reserved: true,
  keyAdvice: [
    [
      /^collectors\.filesystem\.include_virtual_filesystems$/,
      "leave it out; for true, write fs_types: {default_excludes: false}",
    ],
  ],
  items: { subject: "mount", state: "is unavailable" },
  options: filesystemOptions,
  otel,
  node: async () => (await import("./node.js")).filesystem(),
  flags: filesystemFlags,
});
