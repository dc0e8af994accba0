// The inputs of a plan on their way from the job's object to the Worker. As objects, which repeat their
// keys, 100,000 snapshots with replicas would pass the limit on an RPC message.
import type { PlanInputs } from "./plan-inputs.ts";

type Planned = PlanInputs["snapshots"][number];
type Shape = Omit<Planned, "run_id" | "ended_at" | "name" | "expires_at">;

export interface PackedInputs extends Omit<PlanInputs, "snapshots"> {
  /** As JSON. Most snapshots are alike in these fields. */
  shapes: string[];
  rows: [Planned["run_id"], Planned["ended_at"], Planned["name"], Planned["expires_at"], shape: number][];
}

export function packInputs({ snapshots, ...rest }: PlanInputs): PackedInputs {
  const numbers = new Map<string, number>();
  const rows: PackedInputs["rows"] = snapshots.map(({ run_id, ended_at, name, expires_at, ...shape }) => {
    const text = JSON.stringify(shape);
    const number = numbers.get(text) ?? numbers.size;
    numbers.set(text, number);
    return [run_id, ended_at, name, expires_at, number];
  });
  return { ...rest, shapes: [...numbers.keys()], rows };
}

export function unpackInputs({ shapes, rows, ...rest }: PackedInputs): PlanInputs {
  const parsed = shapes.map((text): Shape => JSON.parse(text));
  const snapshots = rows.map(([run_id, ended_at, name, expires_at, number]) => {
    const shape = parsed[number] as Shape;
    // A plan tells copies apart by identity.
    return {
      run_id,
      ended_at,
      name,
      expires_at,
      ...shape,
      copies: shape.copies.map((copy) => ({ ...copy })),
    };
  });
  return { ...rest, snapshots };
}
