import { Link } from "@tanstack/react-router";
import { Building2 } from "lucide-react";
import type { ReactNode } from "react";
import { PageHeader } from "../ui/page.tsx";
import { EmptyState } from "../ui/states.tsx";

export function NoOrganization(): ReactNode {
  return (
    <>
      <PageHeader title="No organization" />
      <EmptyState
        icon={Building2}
        title="Choose where to work"
        action={
          <Link to="/account" className="button primary">
            Go to your account
          </Link>
        }
      >
        Jobs and backups belong to an organization. Open an invitation link, or choose or create one in your
        account.
      </EmptyState>
    </>
  );
}
