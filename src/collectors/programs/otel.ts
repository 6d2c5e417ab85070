import type { Entry } from "../../metrics/entry.js";
import { counter, gauge, type Observe, upDownCounter } from "../../metrics/entry.js";
import type { ProgramAmount } from "./reading.js";
import { ofPrograms } from "./sources.js";

const NAME = "process.executable.name";
const NEW_IN_144 = { since: "1.44", yields: true } as const;

const amounts: Observe<ProgramAmount[], readonly [string]> = (programs, point) => {
  for (const { name, value } of programs) point(value, name);
};

export const otel: readonly Entry[] = [
  upDownCounter(
    "system_exporter_program_processes",
    {
      unit: "{process}",
      help: "Running processes of the program.",
      extension: true,
      verbatim: true,
      from: ofPrograms("programProcesses"),
      attributes: ["process_executable_name"],
    },
    amounts,
  ),
  counter(
    "process.cpu.time",
    {
      unit: "s",
      help: "CPU time that the program has used in each mode.",
      from: ofPrograms("programCpu"),
      attributes: [NAME, "cpu.mode"],
    },
    (all, point) => {
      for (const { name, userSeconds, systemSeconds } of all) {
        point(userSeconds, name, "user");
        point(systemSeconds, name, "system");
      }
    },
  ),
  gauge(
    "process.cpu.utilization",
    {
      unit: "1",
      help: "Share that the program has used, since the last scrape, of the CPUs that it may run on.",
      from: ofPrograms("programCpuShares"),
      attributes: [NAME, "cpu.mode"],
      level: "opt_in",
      yields: true,
    },
    (all, point) => {
      for (const { name, user, system } of all) {
        point(user, name, "user");
        point(system, name, "system");
      }
    },
  ),
  upDownCounter(
    "process.memory.usage",
    {
      unit: "By",
      help: "Resident memory of the program. A page that its processes share counts once for each.",
      from: ofPrograms("programResidentBytes"),
      attributes: [NAME],
    },
    amounts,
  ),
  upDownCounter(
    "process.memory.virtual",
    { unit: "By", help: "Address space of the program.", from: ofPrograms("programVirtualBytes"), attributes: [NAME] },
    amounts,
  ),
  gauge(
    "process.memory.utilization",
    {
      unit: "1",
      help: "Resident memory of the program, as a share of the host's.",
      from: ofPrograms("programMemoryShare"),
      attributes: [NAME],
      level: "opt_in",
      ...NEW_IN_144,
    },
    amounts,
  ),
  counter(
    "process.disk.io",
    {
      unit: "By",
      help: "Bytes that the program has had read from and written to storage.",
      from: ofPrograms("programDiskIo"),
      attributes: [NAME, "disk.io.direction"],
    },
    (all, point) => {
      for (const { name, readBytes, writtenBytes } of all) {
        point(readBytes, name, "read");
        point(writtenBytes, name, "write");
      }
    },
  ),
  counter(
    "process.disk.operations",
    {
      unit: "{operation}",
      help: "Calls that the program has made to read and write. Linux counts those on pipes and cached files too.",
      from: ofPrograms("programDiskIo"),
      attributes: [NAME, "disk.io.direction"],
      ...NEW_IN_144,
    },
    (all, point) => {
      for (const { name, reads, writes } of all) {
        point(reads, name, "read");
        point(writes, name, "write");
      }
    },
  ),
  upDownCounter(
    "process.signals_pending",
    {
      unit: "{signal}",
      help: "Signals that wait for the program's processes and threads. One that is queued twice counts once.",
      from: ofPrograms("programPendingSignals"),
      attributes: [NAME],
      level: "opt_in",
      ...NEW_IN_144,
    },
    amounts,
  ),
  upDownCounter(
    "process.thread.count",
    { unit: "{thread}", help: "Threads of the program.", from: ofPrograms("programThreads"), attributes: [NAME] },
    amounts,
  ),
  upDownCounter(
    "process.open_file_descriptor.count",
    {
      unit: "{file_descriptor}",
      help: "File descriptors that the program has open.",
      from: ofPrograms("programDescriptors"),
      attributes: [NAME],
      in144: { name: "process.unix.file_descriptor.count" },
    },
    amounts,
  ),
  counter(
    "process.context_switches",
    {
      unit: "{context_switch}",
      help: "Times that a thread of the program gave up the CPU, or had it taken away.",
      from: ofPrograms("programContextSwitches"),
      attributes: [NAME, "process.context_switch_type"],
      in144: { attributes: { "process.context_switch_type": "process.context_switch.type" } },
    },
    (all, point) => {
      for (const { name, voluntary, involuntary } of all) {
        point(voluntary, name, "voluntary");
        point(involuntary, name, "involuntary");
      }
    },
  ),
  counter(
    "process.paging.faults",
    {
      unit: "{fault}",
      help: "Page faults of the program. A major one had to wait for a disk.",
      from: ofPrograms("programFaults"),
      attributes: [NAME, "process.paging.fault_type"],
      in144: { attributes: { "process.paging.fault_type": "system.paging.fault.type" } },
    },
    (all, point) => {
      for (const { name, major, minor } of all) {
        point(major, name, "major");
        point(minor, name, "minor");
      }
    },
  ),
  gauge(
    "process.uptime",
    {
      unit: "s",
      help: "Time since the program's oldest process began.",
      from: ofPrograms("programUptimeSeconds"),
      attributes: [NAME],
    },
    amounts,
  ),
];
