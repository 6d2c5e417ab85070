import { linuxPlatform } from "./linux/index.js";
import type { Platform, PlatformOptions } from "./platform.js";

export async function selectPlatform(
  _choice: "auto" | "linux" | "portable",
  options: PlatformOptions,
): Promise<Platform> {
  return linuxPlatform(options);
}
