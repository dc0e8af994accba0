import { useMutation } from "@tanstack/react-query";
import { Link, type LinkProps, useLocation, useNavigate } from "@tanstack/react-router";
import {
  BellRing,
  Braces,
  Building2,
  ChevronsUpDown,
  Gauge,
  HardDrive,
  KeyRound,
  Layers,
  LogOut,
  type LucideIcon,
  Menu,
  ScrollText,
  Server,
  SquareTerminal,
  Users,
  Wrench,
  X,
} from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Scope } from "../../core/api/access.ts";
import { api } from "../api/client.ts";
import { adoptSession, useSession } from "../api/session.ts";
import { IconButton } from "../ui/button.tsx";
import { UserText } from "../ui/text.tsx";
import { toastError } from "../ui/toast.tsx";
import { Brand } from "./brand.tsx";

interface Destination {
  to: LinkProps["to"];
  label: string;
  icon: LucideIcon;
  scope: Scope;
}

const SECTIONS: Record<string, Destination[]> = {
  Backups: [
    { to: "/", label: "Overview", icon: Gauge, scope: "read" },
    { to: "/jobs", label: "Jobs", icon: Layers, scope: "read" },
    { to: "/nodes", label: "Nodes", icon: Server, scope: "read" },
    { to: "/targets", label: "Targets", icon: HardDrive, scope: "read" },
    { to: "/maintenance", label: "Maintenance", icon: Wrench, scope: "read" },
  ],
  Administration: [
    { to: "/members", label: "Members", icon: Users, scope: "read" },
    { to: "/tokens", label: "Tokens", icon: KeyRound, scope: "manage" },
    { to: "/alerts", label: "Alerts", icon: BellRing, scope: "admin" },
    { to: "/organization", label: "Organization", icon: Building2, scope: "read" },
    { to: "/audit", label: "Audit log", icon: ScrollText, scope: "admin" },
  ],
  Help: [
    { to: "/start", label: "Get started", icon: SquareTerminal, scope: "manage" },
    { to: "/reference", label: "API reference", icon: Braces, scope: "read" },
  ],
};

export function Sidebar(): ReactNode {
  const { user, organization, role, scopes } = useSession();
  const pathname = useLocation({ select: (location) => location.pathname });
  // On a phone the menu folds away, and does so again once it has led somewhere.
  const [openAt, setOpenAt] = useState<string>();
  if (openAt !== undefined && openAt !== pathname) setOpenAt(undefined);
  const open = openAt === pathname;
  const navigate = useNavigate();
  const signOut = useMutation({
    mutationFn: () => api.signOut(),
    onSuccess: () => navigate({ to: "/signin" }).then(() => adoptSession(null)),
    onError: toastError,
  });

  return (
    <header className="sidebar" data-open={open}>
      <div className="sidebar-top">
        <Link to="/">
          <Brand />
        </Link>
        <IconButton
          icon={open ? X : Menu}
          label="Menu"
          aria-expanded={open}
          onClick={() => setOpenAt(open ? undefined : pathname)}
        />
      </div>
      <nav aria-label="Main">
        {Object.entries(SECTIONS).map(([section, destinations]) => {
          const allowed = destinations.filter(({ scope }) => scopes.includes(scope));
          return (
            allowed.length > 0 && (
              <div key={section}>
                <p className="sidebar-section">{section}</p>
                {allowed.map(({ to, label, icon: Icon }) => (
                  <Link key={to} to={to} activeOptions={{ exact: to === "/", includeSearch: false }}>
                    <Icon />
                    {label}
                  </Link>
                ))}
              </div>
            )
          );
        })}
      </nav>
      <div className="sidebar-account">
        <Link to="/account" title={`Account${role ? ` (${role})` : ""}`}>
          <span>
            <strong>
              <UserText>{organization?.name ?? "No organization"}</UserText>
            </strong>
            <UserText>{user?.email ?? ""}</UserText>
          </span>
          <ChevronsUpDown />
        </Link>
        <IconButton icon={LogOut} label="Sign out" onClick={() => signOut.mutate()} />
      </div>
    </header>
  );
}
