import type { LucideIcon } from "lucide-react";
import { createContext, type ReactNode, use } from "react";
import { Button } from "./button.tsx";
import { ErrorNotice } from "./notice.tsx";

interface EmptyStateProps {
  icon: LucideIcon;
  title: string;
  action?: ReactNode;
  children?: ReactNode;
}

export function EmptyState({ icon: Icon, title, action, children }: EmptyStateProps): ReactNode {
  return (
    <div className="empty">
      <Icon />
      <h2>{title}</h2>
      {children && <p>{children}</p>}
      {action && <div className="row">{action}</div>}
    </div>
  );
}

export function Loading(): ReactNode {
  return (
    <div className="skeleton" role="status" aria-label="Loading">
      <span />
      <span />
      <span />
    </div>
  );
}

/** When the hub is down every query fails alike, and saying so once is enough. */
const ShownError = createContext<string | undefined>(undefined);

interface LoadedProps<Data> {
  query: { data: Data | undefined; error: Error | null; isFetching: boolean; refetch: () => unknown };
  children: (data: Data) => ReactNode;
}

/** A query's loading and error states. When a poll fails, the last answer stays below the error. */
export function Loaded<Data>({ query, children }: LoadedProps<Data>): ReactNode {
  const shownAbove = use(ShownError);
  const message = query.error?.message;
  const retry = (
    <Button small busy={query.isFetching} onClick={() => query.refetch()}>
      Try again
    </Button>
  );
  return (
    <ShownError value={message ?? shownAbove}>
      {message !== shownAbove && <ErrorNotice error={query.error} action={retry} />}
      {query.data !== undefined ? children(query.data) : !query.error && <Loading />}
    </ShownError>
  );
}
