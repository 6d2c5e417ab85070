// https://docs.kernel.org/networking/bonding.html
import { readDevices, readLines } from "../../host/device-files.js";
import type { SlowFiles } from "../../host/files.js";
import { closedIfForeign, linkFolders } from "../../host/link-folders.js";
import type { LinuxHost } from "../../host/linux.js";
import type { Reader } from "../../host/pass.js";
import { firstLine } from "../../host/scanner.js";
import { hostText } from "../../support/text.js";

export interface BondLink {
  readonly name: string;
  /** As the bond's own monitor sees it, which may differ from the carrier. */
  readonly isUp: boolean | undefined;
}

export interface Bond {
  readonly name: string;
  readonly links: readonly BondLink[];
  /** Unknown unless the state of every link is known. */
  readonly linksUp: number | undefined;
  /** Whether the interface has been set up. Loading the module makes an empty `bond0` that has not. */
  readonly isSwitchedOn: boolean;
}

const IFF_UP = 0x1;
const LINK_STATES = ["up", "going down", "down", "going back"];

/** Names on one line. With none, the file is empty. */
function parseNames(bytes: Buffer): string[] | undefined {
  if (bytes.length > 0 && firstLine(bytes).cut) return undefined;
  const names = hostText(bytes).match(/\S+/g) ?? [];
  return names.some((name) => /[/\0]/.test(name)) ? undefined : [...new Set(names)];
}

/** On older kernels these files wait for the lock on all network configuration. */
export function bondsReader(host: LinuxHost): Reader<Bond[]> {
  const { files } = host;
  const net = files.sys("class/net");
  const masters = `${net}/bonding_masters`;
  return async (pass, fail) => {
    const names = await files.offLoop(pass, masters, (slow) => slow.readIfPresent(masters, parseNames));
    if (!names) return undefined;
    // A pod's own bond is not to pass for the host's.
    if (names.length > 0) await pass.read(linkFolders(host).list).catch(closedIfForeign);
    const bonds = names.map((name) => ({ name, folder: `${net}/${name}/bonding` }));
    return readDevices({ files, pass, fail }, bonds, (slow, { name }) => readBond(slow, net, name));
  };
}

async function readBond(slow: SlowFiles, net: string, name: string): Promise<Bond | undefined> {
  const names = await slow.readIfPresent(`${net}/${name}/bonding/slaves`, parseNames);
  if (!names) return undefined;
  const links: BondLink[] = [];
  for (const link of names) {
    const stateUnder = async (prefix: string): Promise<string | undefined> =>
      (await readLines(slow, `${net}/${name}/${prefix}_${link}/bonding_slave`, ["mii_status"]))[0];
    // Old kernels name the link to a member `slave_`.
    const state = (await stateUnder("lower")) ?? (await stateUnder("slave")) ?? "";
    links.push({ name: link, isUp: LINK_STATES.includes(state) ? state === "up" : undefined });
  }
  const isKnown = links.every(({ isUp }) => isUp !== undefined);
  return {
    name,
    links,
    linksUp: isKnown ? links.filter(({ isUp }) => isUp).length : undefined,
    isSwitchedOn: (Number(await slow.line(`${net}/${name}/flags`)) & IFF_UP) !== 0,
  };
}
