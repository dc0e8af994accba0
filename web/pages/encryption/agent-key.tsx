import type { ReactNode } from "react";
import { shellQuote } from "../../../core/shell-quote.ts";
import { UserText } from "../../ui/text.tsx";

/** The hub cannot pass the key on to a node. */
export function AgentKeyHint({ jobName }: { jobName: string }): ReactNode {
  return (
    <p className="field-hint">
      The node needs the key. Run this once there, as its agent's user:{" "}
      <code>
        <UserText>{`holdfast key save --job ${shellQuote(jobName || "NAME")}`}</UserText>
      </code>
    </p>
  );
}
