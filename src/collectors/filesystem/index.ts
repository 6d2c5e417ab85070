import { collector } from "../../metrics/collector.js";
import { filesystemFlags, filesystemOptions } from "./options.js";
import { otel } from "./otel.js";

export const filesystem = collector({
  name: "filesystem",
  description: "Filesystem space and inodes.",
  reserved: true,
  options: filesystemOptions,
  otel,
  node: async () => (await import("./node.js")).filesystem(),
  flags: filesystemFlags,
});
