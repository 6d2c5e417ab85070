import { source } from "../../host/source.js";
import { conntrackReader } from "./conntrack.js";
import { parseFileNr } from "./file-nr.js";
import { parseSnmp } from "./snmp.js";

export const fileDescriptors = source({ linux: (host) => host.optionalFile("sys/fs/file-nr", parseFileNr) });
export const trackedConnections = source({ linux: conntrackReader });
export const protocols = source({ linux: (host) => host.netFile("snmp", parseSnmp) });
