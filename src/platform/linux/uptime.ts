// https://man7.org/linux/man-pages/man5/proc_uptime.5.html
import { firstLine } from "../../host/scanner.js";

export function parseUptime(bytes: Buffer): { seconds: number } | undefined {
  const seconds = firstLine(bytes).decimal();
  return Number.isNaN(seconds) ? undefined : { seconds };
}
