export type FailpointAction = (detail: string) => void | Promise<void>;

/** Named steps of commits and DDL jobs at which a rehearsal can fail, stall or crash the server. */
export class Failpoints {
  readonly #actions = new Map<string, FailpointAction>();

  /** Returns the function that disarms it. An action that throws fails the step. */
  arm(name: string, action: FailpointAction): () => void {
    this.#actions.set(name, action);
    return () => {
      if (this.#actions.get(name) === action) this.#actions.delete(name);
    };
  }

  reach(name: string, detail = ''): void | Promise<void> {
    return this.#actions.get(name)?.(detail);
  }
}
