import { type UseMutationResult, useMutation } from "@tanstack/react-query";
import { queryClient } from "./client.ts";

/**
 * A change on the hub. It stays pending until what is on screen has been fetched again, also after a
 * refusal, which often means that the screen was out of date. Queries with `staleTime: "static"` are spared.
 */
export function useAction<Result, Input = void>(
  run: (input: Input) => Promise<Result>,
  onDone?: (result: Result) => unknown,
): UseMutationResult<Result, Error, Input> {
  return useMutation({
    mutationFn: run,
    // A form's secrets go with the form.
    gcTime: 0,
    onSuccess: async (result) => {
      await queryClient.invalidateQueries();
      await onDone?.(result);
    },
    onError: () => void queryClient.invalidateQueries(),
  });
}
