import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { api } from "../../api/client.ts";
import { useNodes, useTargets } from "../../api/directory.ts";
import { useJob } from "../../api/jobs.ts";
import { CodeBlock } from "../../ui/code.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { ErrorNotice } from "../../ui/notice.tsx";
import { Loaded } from "../../ui/states.tsx";

export function YamlDialog({ onClose }: { onClose: () => void }): ReactNode {
  const job = useJob();
  const [nodes, targets] = [useNodes(), useTargets()];
  const query = useQuery({
    queryKey: ["yaml", job.id],
    queryFn: async ({ signal }) => ({
      retention: await api.getRetention({ params: { job_id: job.id }, signal }),
      // The YAML library is large, and few people open this.
      writer: await import("../../../core/config/describe.ts"),
    }),
    structuralSharing: false,
    gcTime: 0,
  });
  return (
    <Dialog drawer title="The job as YAML" onClose={onClose}>
      <p>
        Keep it in a file, and <code>holdfast apply FILE</code> sets the job to match.
      </p>
      <ErrorNotice error={nodes.error ?? targets.error} />
      <Loaded query={query}>
        {({ retention, writer: { describeConfig, toYaml } }) =>
          nodes.data &&
          targets.data && (
            <CodeBlock label="the YAML">
              {toYaml({
                jobs: [
                  describeConfig(
                    { ...job, encrypted: job.encryption !== null, retention },
                    { nodes: nodes.data, targets: targets.data },
                  ),
                ],
              })}
            </CodeBlock>
          )
        }
      </Loaded>
    </Dialog>
  );
}
