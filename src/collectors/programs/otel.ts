import type { Entry } from "../../metrics/entry.js";
import { counter, gauge, type Observe, upDownCounter } from "../../metrics/entry.js";
import type { ProgramAmount } from "./reading.js";
import { ofPrograms } from "./sources.js";

const NAME = "process.executable.name";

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
