import { setMaxListeners } from 'node:events';

/** The lifetime of some work. Whatever is opened with its signal closes when the work ends, however it does. */
export interface Scope {
  readonly signal: AbortSignal;
  /** The first job to fail ends the scope. Its error is thrown once all have ended, so that none outlives a retry. */
  together(jobs: readonly Promise<void>[]): Promise<void>;
}

export async function withScope<T>(outer: AbortSignal | undefined, work: (scope: Scope) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const close = (): void => controller.abort();
  const together = async (jobs: readonly Promise<void>[]): Promise<void> => {
    try {
      await Promise.all(jobs);
    } catch (error) {
      close();
      await Promise.allSettled(jobs);
      throw error;
    }
  };
  setMaxListeners(0, controller.signal);
  outer?.throwIfAborted();
  outer?.addEventListener('abort', close);
  try {
    return await work({ signal: controller.signal, together });
  } finally {
    outer?.removeEventListener('abort', close);
    close();
  }
}
