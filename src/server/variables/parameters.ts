import type { Hints } from '../../sql/hints.js';
import type { Session } from '../session/session.js';

/** A PolarDB-X parameter by upper-case name: the statement's hint, else the session's value. */
export function parameterOf({ variables }: Session, hints: Hints | undefined, name: string): string | undefined {
  return hints?.parameters.get(name) ?? variables.own.get(name.toLowerCase())?.toString();
}

export function forbidsDmlAll(session: Session, hints?: Hints): boolean {
  const value = parameterOf(session, hints, 'FORBID_EXECUTE_DML_ALL');
  return value === undefined ? session.instance.options.forbidExecuteDmlAll === true : /^(1|true|on)$/i.test(value);
}
