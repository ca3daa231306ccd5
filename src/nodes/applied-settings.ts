import type { Settings } from './request.js';

const BASE_COLLATION = "collation_connection = 'utf8mb4_general_ci'";

/** What every pooled connection starts with, whatever the node's global values are. */
export const BASE_SETTINGS_SQL = "SET NAMES utf8mb4 COLLATE 'utf8mb4_general_ci', autocommit = 1";

/** For these, DEFAULT would be the node's global value. */
const RESETS = new Map([
  ['character_set_client', "character_set_client = 'utf8mb4'"],
  ['character_set_results', "character_set_results = 'utf8mb4'"],
  ['character_set_connection', BASE_COLLATION],
  ['collation_connection', BASE_COLLATION],
]);

const signatures = new WeakMap<Settings, string>();

/** Sorted, which also puts a character set before the collation that it would otherwise reset. */
function signatureOf(settings: Settings): string {
  let signature = signatures.get(settings);
  if (signature === undefined) {
    signature = Array.from(settings, ([name, value]) => `${name} = ${value}`)
      .sort()
      .join(', ');
    signatures.set(settings, signature);
  }
  return signature;
}

/** The session variables that one connection has been given. */
export class AppliedSettings {
  /** The same for equal settings. */
  signature = '';
  #settings: Settings = new Map();

  matches(wanted: Settings): boolean {
    return wanted === this.#settings || signatureOf(wanted) === this.signature;
  }

  /** Repeats the values that stay, because setting one variable can change another. */
  statementFor(wanted: Settings): string {
    const resets = [...this.#settings.keys()]
      .filter((name) => !wanted.has(name))
      .map((name) => RESETS.get(name) ?? `${name} = ${name.startsWith('@') ? 'NULL' : 'DEFAULT'}`);
    return `SET ${[...resets, signatureOf(wanted)].filter(Boolean).join(', ')}`;
  }

  adopt(settings: Settings): void {
    this.#settings = settings;
    this.signature = signatureOf(settings);
  }

  /** After a SET that may or may not have taken effect: the next request sets or resets all that it named. */
  doubt(attempted: Settings): void {
    this.adopt(new Map([...this.#settings.keys(), ...attempted.keys()].map((name) => [name, '?'])));
  }
}
