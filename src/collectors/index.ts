import { connections } from "./connections/index.js";
import { cpu } from "./cpu/index.js";
import { cpufreq } from "./cpufreq/index.js";
import { disk } from "./disk/index.js";
import { filesystem } from "./filesystem/index.js";
import { kernel } from "./kernel/index.js";
import { load } from "./load.js";
import { memory } from "./memory/index.js";
import { netclass } from "./netclass/index.js";
import { network } from "./network/index.js";
import { os } from "./os.js";
import { paging } from "./paging/index.js";
import { pressure } from "./pressure.js";
import { processes } from "./processes/index.js";
import { programs } from "./programs/index.js";
import { textfile } from "./textfile/index.js";
import { time } from "./time/index.js";
import { uname } from "./uname.js";
import { uptime } from "./uptime.js";

/** Every collector, in the order of the page. Nothing else lists them. */
export const COLLECTORS = [
  uptime,
  cpu,
  cpufreq,
  load,
  memory,
  paging,
  disk,
  filesystem,
  network,
  netclass,
  connections,
  processes,
  pressure,
  kernel,
  programs,
  uname,
  os,
  time,
  textfile,
] as const;
