import { BINLOG_FACTS } from '../binlog/facts.js';
import type { Session } from '../session/session.js';
import { FACTS } from './facts.js';
import { MYSQL_VARIABLES, RESPELLED_SETTINGS } from './mysql-variables.js';
import { SESSION_CONTROLS } from './session-controls.js';
import type { Value } from './value.js';

/** A bigint is shown as unsigned, and a boolean as 1 or ON. */
export type Reading = string | number | bigint | boolean | null;

export type Scope = 'global' | 'session' | undefined;

/** A variable whose value is Floe's, because a node's would be about the wrong server or session. */
export interface OwnedVariable {
  read(session: Session, scope?: Scope): Reading;
  /** The global value, where it can differ from the session's. */
  readonly initial?: Reading;
  /** With this, a SET in any scope changes nothing, and warns if it asks for another value. */
  readonly whyIgnored?: string;
  /**
   * Checks a new value and returns what applies it; absent for a read-only variable. An undefined value is DEFAULT.
   * `nextOnly` is the `@@name` spelling without a scope.
   */
  prepare?(session: Session, value: Value | undefined, name: string, nextOnly: boolean): () => void | Promise<void>;
}

export const OWNED_VARIABLES: ReadonlyMap<string, OwnedVariable> = new Map(
  Object.entries({ ...FACTS, ...BINLOG_FACTS, ...MYSQL_VARIABLES, ...RESPELLED_SETTINGS, ...SESSION_CONTROLS }),
);

export function readingOf(session: Session, variable: OwnedVariable, scope: Scope): Reading {
  return scope === 'global' && variable.initial !== undefined ? variable.initial : variable.read(session, scope);
}

/** As SHOW VARIABLES has it. */
export function shownReading(reading: Reading): string {
  return typeof reading === 'boolean' ? (reading ? 'ON' : 'OFF') : String(reading ?? '');
}

export function isReading({ text }: Value, reading: Reading): boolean {
  const spellings = [shownReading(reading), ...(typeof reading === 'boolean' ? [String(Number(reading))] : [])];
  return spellings.some((spelling) => spelling.toLowerCase() === text?.toLowerCase());
}

/** Undefined for a variable that the nodes answer for. */
export function readOwned(session: Session, name: string, scope: Scope): Exclude<Reading, boolean> | undefined {
  const variable = OWNED_VARIABLES.get(name);
  const reading = variable && readingOf(session, variable, scope);
  return typeof reading === 'boolean' ? Number(reading) : reading;
}
