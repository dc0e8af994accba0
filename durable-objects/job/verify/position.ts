import type { VerifyReport } from "../../../core/api/schemas/verify.ts";
import type { VerifyCursor } from "../../../core/verify/verify.ts";

/** How far a verification that the hub steps has come: through the packs, and then through the copies. */
export interface VerifyPosition {
  /** Null once all are checked. */
  after_pack: number | null;
  after_copy: string;
  /** The copy that is being walked. */
  walk?: {
    copy_id: string;
    cursor?: VerifyCursor;
    as_of: number;
    count: number;
    problems: VerifyReport["problems"];
  };
}
