import type { Sysctl } from "../../host/portable-sysctl.js";
import type { Memory } from "./reading.js";

/** Cached is what the kernel can drop: pages of files, and purgeable ones. */
export function macosMemory(sysctl: Sysctl, total: number): Memory | undefined {
  // The counts are of the kernel's pages, which under Rosetta are larger than a process's own.
  const pageBytes = 2 ** Math.round(Math.log2(total / Number(sysctl["vm.pages"])));
  const bytes = (name: keyof Sysctl): number => Number(sysctl[name]) * pageBytes;
  // Pages that were read ahead count as free, and are among those of files too.
  const readAhead = bytes("vm.page_speculative_count");
  const free = Math.min(total, bytes("vm.page_free_count") + readAhead);
  const droppable = bytes("vm.page_pageable_external_count") - readAhead + bytes("vm.page_purgeable_count");
  const cached = Math.max(0, Math.min(droppable, total - free));
  return Number.isNaN(cached) ? undefined : { total, free, cached, used: total - free - cached };
}
