import type { StateChange } from '../../protocol/messages.js';
import { OWNED_VARIABLES, readOwned, shownReading } from '../variables/owned-variables.js';
import type { Session } from './session.js';

/** Collects what a statement has set, for its OK packet to report as the `session_track_*` variables ask. */
export class StateTracker {
  #variables: Set<string> | undefined;
  #schemaSet = false;

  constructor(private readonly session: Session) {}

  variablesSet(...names: readonly string[]): void {
    this.#variables = new Set([...(this.#variables ?? []), ...names]);
  }

  schemaSet(): void {
    this.#schemaSet = true;
  }

  /** Forgets what it returns. */
  take(): StateChange[] | undefined {
    if (!this.#variables && !this.#schemaSet) return undefined;
    const { session } = this;
    const { encode } = session.environment.resultCharset;
    const tracked = String(readOwned(session, 'session_track_system_variables', 'session')).toLowerCase();
    const wanted = tracked.split(',').map((name) => name.trim());
    const changes: StateChange[] = [...(this.#variables ?? [])]
      .filter((name) => wanted.includes(name) || wanted.includes('*'))
      .map((name) => ({ kind: 'variable', name, value: encode(this.#shown(name)) }));
    if (this.#schemaSet && readOwned(session, 'session_track_schema', 'session')) {
      changes.push({ kind: 'schema', name: encode(session.database ?? '') });
    }
    this.#variables = undefined;
    this.#schemaSet = false;
    return changes;
  }

  /** As SHOW VARIABLES has it. */
  #shown(name: string): string {
    const { session } = this;
    const owned = OWNED_VARIABLES.get(name);
    if (owned) return shownReading(owned.read(session));
    // A collation's name starts with that of its character set.
    if (name === 'character_set_connection') return this.#shown('collation_connection').replace(/_.*/, '');
    const initial = session.instance.nodes[0].defaults.get(name) ?? '';
    const literal = session.environment.settings.get(name);
    if (literal === undefined) return initial;
    if (literal === 'NULL') return '';
    const isSwitch = /^(ON|OFF)$/.test(initial) && /^[01]$/.test(literal);
    return isSwitch ? shownReading(literal === '1') : literal.replaceAll("'", '');
  }
}
