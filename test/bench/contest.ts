import { table } from "../../agent/terminal/format.ts";
import { median, requireProgram } from "./measure.ts";
import { type Settings, startBorg, startRestic, type Tool, type Variant, variantsOf } from "./tools.ts";

export type Row<Round> = [name: string, pick: (round: Round) => number, format: (value: number) => string];

export interface Contest<Round> {
  startOurs(variant: Variant): Promise<Tool>;
  /** `isOurs`: its restore is to be checked. */
  play(tool: Tool, isOurs: boolean): Promise<Round>;
  rows: Row<Round>[];
}

export const seconds = (value: number): string => `${value.toFixed(2)} s`;

/** Each variant of Holdfast, restic and Borg in turn. Prints the medians, each with its ratio to restic's. */
export async function holdContest<Round>(settings: Settings, { startOurs, play, rows }: Contest<Round>) {
  console.log(`${requireProgram("restic", "version")}; ${requireProgram("borg", "--version", "borgbackup")}`);
  const ours = Object.entries(variantsOf(settings)).map(([name, variant]) => ({
    name,
    start: () => startOurs(variant),
  }));
  const peers = [
    { name: "restic", start: () => startRestic(settings) },
    { name: "Borg", start: () => startBorg(settings) },
  ];
  const results = new Map([...ours, ...peers].map(({ name }) => [name, [] as Round[]]));
  for (let round = 1; round <= settings.rounds; round++) {
    for (const player of [...ours, ...peers]) {
      const tool = await player.start();
      const result = await play(tool, ours.includes(player)).finally(() => tool.stop());
      results.get(player.name)?.push(result);
      console.error(
        `${round}, ${player.name}: ${rows.map(([, pick, format]) => format(pick(result))).join(", ")}`,
      );
    }
  }
  const names = [...results.keys()];
  const cells = rows.map(([label, pick, format]) => {
    const of = (name: string) => median((results.get(name) ?? []).map(pick));
    return [label, ...names.map((name) => `${format(of(name))} (${(of(name) / of("restic")).toFixed(2)})`)];
  });
  console.log(`\nMedians of ${settings.rounds}. All that Holdfast restored equals the source.`);
  console.log(table(["", ...names.map((name) => `${name}>`)], cells).join("\n"));
}
