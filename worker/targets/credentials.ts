import type { TargetCredentials } from "../../core/api/schemas/targets.ts";
import { sealer } from "../auth/sealing.ts";

export const { seal: sealCredentials, unseal: unsealCredentials } =
  sealer<TargetCredentials>("target credentials");
