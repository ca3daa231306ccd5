/** What a statement's `TDDL:` comments ask for. */
export interface Hints {
  /** `node(…)`: group names, or their ids in SHOW NODE. */
  readonly nodes?: readonly NodeSelector[];
  readonly scan?: ScanHint;
  readonly replica?: 'master' | 'slave';
  readonly socketTimeoutMs?: number;
  /** `cmd_extra(K=V)` and bare `K=V`, by upper-case name. Values are unquoted, with their case as typed. */
  readonly parameters: ReadonlyMap<string, string>;
}

export type NodeSelector = string | number;

export interface ScanHint {
  readonly tables: readonly string[];
  readonly nodes?: readonly NodeSelector[];
  /** SQL text that has not been parsed. */
  readonly condition?: string;
  readonly realTables?: readonly string[];
}

export const NO_HINTS: Hints = { parameters: new Map() };
