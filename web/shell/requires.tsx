import { Lock } from "lucide-react";
import type { ReactNode } from "react";
import { useCan } from "../api/session.ts";
import { EmptyState } from "../ui/states.tsx";

/** For a page that the menu hides but a link can still reach. */
export function Requires({ scope, children }: { scope: "manage" | "admin"; children: ReactNode }): ReactNode {
  if (useCan(scope)) return children;
  return (
    <EmptyState icon={Lock} title={scope === "admin" ? "Only for owners" : "Only for operators and owners"}>
      Your role does not include this page. An owner of the organization can change your role.
    </EmptyState>
  );
}
