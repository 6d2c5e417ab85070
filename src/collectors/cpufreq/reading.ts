export interface CpuFrequency {
  id: number;
  hertz: number;
}

/** What cpufreq allows a CPU, and what its hardware says. */
export interface CpuPolicy {
  id: number;
  minHertz: number;
  maxHertz: number;
  governor: string | undefined;
  governors: readonly string[];
  hardwareMinHertz: number;
  hardwareMaxHertz: number;
  hardwareHertz: number;
  averageHertz: number;
}
